import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xseis
from tests.hazard_models import KM, LEVELS, SITE, chances, fault, mean_curve, point, zone
from xseis.sources.distances import Sampling
from xseis.sources.geodesy import onward_azimuth, polar, project
from xseis.sources.polygon import polar_cells

SAMPLING = Sampling(SITE, 0.02)


def positions(source, magnitude):
    return next(source.rupture_sets(SAMPLING)).geometry.distances(magnitude, SAMPLING)


@given(st.floats(-179, 179), st.floats(-80, 80), st.floats(-179, 179), st.floats(0.01, 3000))
def test_distances_and_azimuths_meet_pyproj(longitude, latitude, azimuth, distance):
    *end, back = pyproj.Geod(a=6371e3, f=0).fwd(longitude, latitude, azimuth, 1000 * distance)
    found = polar((longitude, latitude), end)
    assert found == pytest.approx((distance, np.radians(azimuth)), abs=1e-6)
    assert np.cos(
        onward_azimuth((longitude, latitude), *found) - np.radians(back)
    ) == pytest.approx(-1)


@given(
    st.lists(st.floats(5, 60), min_size=4, max_size=9),
    st.tuples(st.integers(-80, 80), st.integers(-80, 80)),
    st.sampled_from([None, 0.03]),
    st.booleans(),
)
def test_cells_of_a_polygon_meet_shapely(radii, centre, sector, clockwise):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)[:: -1 if clockwise else 1]
    shape = shapely.Polygon(np.c_[radii * np.cos(angles), radii * np.sin(angles)] + centre)
    distance, azimuth, share = polar_cells(np.array(shape.exterior.coords), 0.02, sector, 50.0)
    within = shape.intersection(shapely.Point(0, 0).buffer(50, 256)).area / shape.area
    assert share[distance < 50].sum() == pytest.approx(within, abs=1e-4)
    if sector:
        middle = share @ np.c_[distance * np.sin(azimuth), distance * np.cos(azimuth)]
        np.testing.assert_allclose(middle, shape.centroid.coords[0], atol=0.15)


@pytest.mark.parametrize("sector", [None, 0.03])
@pytest.mark.parametrize(("corner", "share"), [((0, 0), 0.25), ((-30, 0), 0.5), ((-30, -30), 1)])
def test_a_site_on_a_corner_or_an_edge(corner, share, sector):
    outline = np.array([(0, 0), (60, 0), (60, 60), (0, 60), (0, 0)], float) + corner
    distance, _, shares = polar_cells(outline, 0.02, sector, 20.0)
    assert shares[distance < 20].sum() == pytest.approx(share * np.pi * 400 / 3600, rel=1e-4)


def test_a_zone_may_cross_the_date_line():
    corners = np.array([(-0.5, -0.4), (0.6, -0.4), (0.4, 0.5)])
    moved = np.c_[(corners[:, 0] + 360) % 360 - 180, corners[:, 1]]
    here = mean_curve([zone(polygon=corners)], sites=(0.1, 0))
    np.testing.assert_allclose(
        mean_curve([zone(polygon=moved)], sites=(-179.9, 0)), here, rtol=1e-6
    )


@pytest.mark.parametrize("shift", [(0, 0), (0.15, -0.05), (-0.3, 0.2), (0.1, 0.6)])
def test_distances_to_a_bent_dipping_fault_meet_a_cloud_of_points(shift):
    trace = np.array(fault().trace) + shift
    found = positions(fault(trace=trace, scaling="whole", upper_depth_km=2), 7.0)
    corners = project(SITE, trace)
    east, north = (corners[-1] - corners[0]) / np.hypot(*(corners[-1] - corners[0]))
    along, depth = np.linspace(0, 2, 1601)[:, None], np.linspace(2, 15, 261)
    reach = (depth - 2) / np.tan(np.radians(50))
    x, y = (np.interp(along, [0, 1, 2], one) for one in corners.T)
    flat = np.hypot(x + reach * north, y - reach * east)
    assert found.rjb == pytest.approx(flat.min(), abs=0.04)
    assert found.rrup == pytest.approx(np.hypot(flat, depth).min(), abs=0.01)


def test_a_rectangle_about_an_epicentre_is_the_fault_of_the_same_size():
    shape = xseis.FiniteRupture(scaling="peer", aspect_ratio=1, strike=0, dip=30, lower_depth_km=20)
    for east in (-12, -2, 3, 15):
        location = (SITE[0] + east * KM / np.cos(np.radians(36)), SITE[1] + 9 * KM)
        source = point(distance=None, location=location, depth_km=1, ruptures=shape)
        # The 10 km square is moved down until its top, 2 km up dip, is at the surface.
        top = location[0] - 2 * np.cos(np.radians(30)) * KM / np.cos(np.radians(36.08))
        trace = [(top, location[1] - 5 * KM), (top, location[1] + 5 * KM)]
        same = positions(fault(trace=trace, dip=30, lower_depth_km=5, scaling="whole"), 6.0)
        found = positions(source, 6.0)
        assert (found.rjb[0], found.rrup[0]) == pytest.approx((same.rjb[0], same.rrup[0]), abs=0.02)


def test_random_strike_is_the_average_of_fixed_ones():
    def source(*shapes):
        ruptures = [xseis.FiniteRupture(lower_depth_km=15, dip=45, **shape) for shape in shapes]
        return point(magnitude=7.0, depth_km=10, ruptures=ruptures)

    fixed = source(*({"strike": strike, "weight": 1 / 120} for strike in range(0, 360, 3)))
    np.testing.assert_allclose(mean_curve([source({})]), mean_curve([fixed]), rtol=0.003)


def test_scatter_in_area_keeps_the_median_and_its_sigma():
    sizes = np.array(
        next(fault(area_sigma=0.25, scaling="peer").rupture_sets(SAMPLING)).geometry.size(5.5)
    )
    log_area, weight = np.log10(sizes[:, 0] * sizes[:, 1]), sizes[:, 2]
    assert weight @ log_area == pytest.approx(1.5)
    assert np.sqrt(weight @ (log_area - 1.5) ** 2) == pytest.approx(
        0.25 * stats.truncnorm.std(-2, 2), rel=0.01
    )


@pytest.mark.parametrize(
    ("magnitudes", "rate"),
    [
        (xseis.TabulatedMagnitudes(magnitude=6.0), 0.0160425),
        (xseis.ExponentialMagnitudes(m_min=5, m_max=6.5, b_value=0.9), 0.040681),
        (xseis.CharacteristicMagnitudes(m_min=5, m_max=6.45, b_value=0.9), 0.011660),
    ],
)
def test_moment_balance_gives_the_peer_rates(magnitudes, rate):
    keys = {"trace": [(0, 0), (0, 25 * KM)], "dip": 90, "lower_depth_km": 12, "annual_rate": None}
    assert fault(slip_rate_mm_yr=2, magnitudes=magnitudes, **keys).rate() == pytest.approx(
        rate, rel=1e-4
    )


def test_normal_magnitudes_and_a_last_bin_that_is_short():
    centre, share = xseis.NormalMagnitudes(mean=6.2, sigma=0.25, m_min=5, m_max=6.52).bins()
    edges = np.append(np.arange(5, 6.51, 0.05), 6.52)
    np.testing.assert_allclose(share, np.diff(stats.truncnorm.cdf(edges, -4.8, 1.28, 6.2, 0.25)))
    assert centre[-1] == pytest.approx(6.51)


def test_a_source_in_mblg_serves_both_kinds_of_gmpe():
    source = point(magnitude=6.0, mblg_conversion="johnston")
    converted = chances("Campbell2003", LEVELS, magnitude=5.9388, rrup=20.0)[0]
    direct = chances("Toro1997_mblg", LEVELS, mblg=6.0, rjb=20.0)[0]
    computed = mean_curve([source], {"Campbell2003": 0.5, "Toro1997_mblg": 0.5})
    np.testing.assert_allclose(computed, 5e-4 * (converted + direct), rtol=1e-6)


@pytest.mark.parametrize("strike", [None, "random", 70])
def test_a_grid_is_the_sum_of_its_cells(strike):
    cells = {
        "longitude": [-85.1, -84.6, -83.0],
        "latitude": [36.1, 35.8, 37.0],
        "a_value": [1.5, 2.0, 3.1],
        "b_value": [0.9, 1.0, 1.1],
        "m_max": [6.5, 7.5, 7.0],
    }
    shape = [xseis.FiniteRupture(strike=strike, lower_depth_km=15)] if strike else []
    common = {"depth_km": [5, 10], "ruptures": shape}
    grid = xseis.GridSource(name="grid", cells=cells, m_min=5, m_max=7.2, **common)
    points = [
        xseis.PointSource(
            name=str(a),
            location=(lon, lat),
            magnitudes=xseis.ExponentialMagnitudes(
                a_value=a, b_value=b, m_min=5, m_max=min(top, 7.2)
            ),
            **common,
        )
        for lon, lat, a, b, top in zip(*cells.values(), strict=True)
    ]
    np.testing.assert_allclose(mean_curve([grid]), mean_curve(points), rtol=0.003)


def test_a_cell_spread_over_its_area_is_a_zone():
    cells = {"longitude": [-85.1], "latitude": [36.2], "rate": [0.01]}
    grid = xseis.GridSource(
        name="grid", cells=cells, cell_size=1, m_min=5, m_max=7, b_value=0.9, depth_km=8
    )
    east = np.linspace(-85.6, -84.6, 9)
    outline = [(x, 35.7) for x in east] + [(x, 36.7) for x in east[::-1]]
    expected = mean_curve([zone(polygon=outline)], "Toro2002")
    np.testing.assert_allclose(mean_curve([grid], "Toro2002"), expected, rtol=0.003)


def grid(cells=(), **keys):
    cells = {"longitude": [0], "latitude": [0], "rate": [1]} | dict(cells)
    defaults = {"m_min": 5, "m_max": 7, "b_value": 1, "depth_km": 5}
    return xseis.GridSource(name="grid", cells=cells, **defaults | keys)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zone(polygon=[(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses itself"),
        (lambda: zone(polygon=[(36, -95), (36, -94), (37, -94)]), r"polygon\.0\.1"),
        (lambda: zone(recurrence_interval=100), "give the rate once"),
        (lambda: zone(annual_rate=float("nan")), "annual_rate.*finite"),
        (lambda: zone(anual_rate=1), "did you mean 'annual_rate'"),
        (lambda: zone(depth_km=[5, 10], depth_weights=[0.5, 0.6]), "sum to 1.1"),
        (lambda: zone(ruptures=xseis.FiniteRupture(lower_depth_km=5)), "must lie between"),
        (lambda: fault(trace=[(0, 0), (0, 0)]), "ends where it starts"),
        (lambda: fault(dip=0), "dip"),
        (lambda: xseis.TabulatedMagnitudes(magnitude=[6, 7]), "weights and rates"),
        (lambda: xseis.ExponentialMagnitudes(m_min=5, m_max=7, b_value=-1), "b_value"),
        (lambda: grid({"rate": [-1]}), "rate is -1 in cell 1"),
        (lambda: grid({"a0": [1]}), "one of rate, a_value and a0"),
        (lambda: grid({"b_value": [1]}), "give b_value once"),
    ],
)
def test_bad_sources_are_refused(make, message):
    with pytest.raises(xseis.InputError, match=message):
        make()
