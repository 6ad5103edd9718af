import pickle
from dataclasses import replace

import dask.array
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xseis
from tests.hazard_models import (
    KM,
    LEVELS,
    SITE,
    chances,
    cluster,
    epsilons,
    fault,
    mean_curve,
    point,
    zone,
)
from tests.support import no_compute
from xseis.gmpe.cav import pga_correlation
from xseis.hazard import graph, rock

SINGLE, DOUBLE = "NUREG6769_ceus_rock_single_corner", "NUREG6769_ceus_rock_double_corner"


def test_integral_meets_a_brute_force_sum():
    levels = np.geomspace(0.005, 10, 9)
    box = [(-30, -70), (110, -70), (110, 50), (-30, 50)]
    exponential = xseis.ExponentialMagnitudes(m_min=4.5, m_max=6.5, b_value=0.9)
    far = xseis.PointSource(
        name="far",
        distance_km=130,
        depth_km=8,
        annual_rate=1.5e-3,
        magnitudes=xseis.UniformMagnitudes(m_min=6.5, m_max=7.8),
    )
    sources = [zone(polygon=None, polygon_km=box, magnitudes=exponential), far]
    computed = mean_curve(sources, {SINGLE: 0.3, DOUBLE: 0.7}, levels, sites=None)

    east, north = np.meshgrid(np.arange(-29.875, 110, 0.25), np.arange(-69.875, 50, 0.25))
    count, edges = np.histogram(np.hypot(east, north), np.arange(0, 135, 0.1))
    distance, share = edges[:-1] + 0.05, count / count.sum()
    small, large = np.arange(4.505, 6.5, 0.01), np.arange(6.505, 7.8, 0.01)
    rate = 0.01 * 10 ** (-0.9 * small) / (10 ** (-0.9 * small)).sum()
    expected = sum(
        weight
        * np.outer(rate, share).ravel()
        @ chances(gmpe, levels, magnitude=small[:, None], rjb=distance)
        + weight * 1.5e-3 * chances(gmpe, levels, magnitude=large, rjb=130.0).mean(axis=0)
        for gmpe, weight in ((SINGLE, 0.3), (DOUBLE, 0.7))
    )
    assert expected[-1] < 1e-8
    np.testing.assert_allclose(computed, expected, rtol=0.005)


def test_tails_keep_their_precision():
    levels = np.geomspace(1e-3, 300, 200)
    expected = 1e-3 * chances("Campbell2003", levels, magnitude=6.5, rrup=20.0)[0]
    assert expected[-1] < 1e-25
    np.testing.assert_allclose(mean_curve([point()], levels=levels), expected, rtol=1e-6)


@pytest.mark.parametrize(("tails", "lower"), [("both", -2), ("upper", -np.inf)])
def test_truncation(tails, lower):
    levels = np.geomspace(0.02, 5, 30)
    epsilon = epsilons("Campbell2003", levels, magnitude=6.5, rrup=20.0)[0]
    computed = mean_curve([point()], levels=levels, truncation=2, truncation_tails=tails)
    np.testing.assert_allclose(computed, 1e-3 * stats.truncnorm.sf(epsilon, lower, 2), rtol=1e-6)


def test_a_clamp_ends_the_tail_and_renormalises():
    levels = [0.1, 0.5, 0.79, 0.81]
    epsilon = epsilons("Campbell2003", [*levels, 0.8], magnitude=6.5, rrup=20.0)[0]
    computed = mean_curve([point()], xseis.gmpe_model("Campbell2003", clamp=0.8), levels)
    expected = 1e-3 * stats.truncnorm.sf(epsilon[:-1], -np.inf, epsilon[-1])
    np.testing.assert_allclose(computed, expected, rtol=1e-6)


@pytest.mark.parametrize("frequency", [1.0, 10.0, xseis.PGA])
@pytest.mark.parametrize(("magnitude", "distance"), [(5.2, 15.0), (7.4, 250.0)])
def test_cav_filter_meets_a_sum_over_both_epsilons(frequency, magnitude, distance):
    levels = np.array([0.001, 0.03, 0.1, 0.3])
    source = point(distance=distance, magnitude=magnitude)
    computed = mean_curve([source], levels=levels, frequency=frequency, cav="ceus", vs30=2000)

    pga = xseis.ground_motion("Campbell2003", xseis.PGA, magnitude=magnitude, rrup=distance)
    grid = np.arange(-7, 9, 0.001)
    shaking = pga["median_sa"].item() * np.exp(pga["sigma_ln"].item() * grid)
    damaging = xseis.cav_probability(magnitude, shaking, 2000).values * stats.norm.pdf(grid) * 0.001
    threshold = epsilons("Campbell2003", levels, frequency, magnitude=magnitude, rrup=distance)
    rho = pga_correlation(frequency)[0][0]
    given = stats.norm.sf((threshold - rho * grid[:, None]) / max(np.sqrt(1 - rho**2), 1e-9))
    np.testing.assert_allclose(computed, 1e-3 * damaging @ given, rtol=0.01)
    assert computed[0] < 0.9 * mean_curve([source], levels=levels, frequency=frequency)[0]


def test_filtered_curves_never_rise():
    model = xseis.HazardModel(
        [zone()],
        "Campbell2003",
        frequency=[1, xseis.PGA],
        sites=SITE,
        cav="ceus",
        vs30=2000,
        truncation=3,
    )
    curves = xseis.rock_hazard(model)["mean_hazard"].compute()
    assert xseis.uniform_hazard_spectrum(curves, 1e-5).notnull().all()


@pytest.mark.parametrize("matched", [True, False])
def test_a_cluster_counts_each_sequence_once(matched):
    source = cluster(matched=matched)
    alone = np.array(
        [
            [
                mean_curve(
                    [
                        xseis.FaultSource(
                            name="one",
                            annual_rate=1,
                            **dict(section)
                            | {"magnitudes": xseis.TabulatedMagnitudes(magnitude=m)},
                        )
                    ]
                )
                for m in (6.5, 7.4)
            ]
            for section in source.sections
        ]
    )
    weights = np.array([0.4, 0.6])
    if matched:
        expected = weights @ (1 - (1 - alone[0]) * (1 - alone[1]))
    else:
        expected = 1 - (1 - weights @ alone[0]) * (1 - weights @ alone[1])
    np.testing.assert_allclose(mean_curve([source]), 1e-3 * expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("source", "gmpe"),
    [
        (zone(), SINGLE),
        (zone(depth_km=[0, 10]), "SadighEtAl1997"),
        (zone(ruptures=xseis.FiniteRupture(lower_depth_km=15, dip=40)), "Toro2002"),
        (zone(ruptures=xseis.FiniteRupture(lower_depth_km=15, strike=30)), "Campbell2003"),
        (fault(), "SadighEtAl1997"),
        (fault(dip=90, area_sigma=0.25, magnitudes=xseis.TabulatedMagnitudes(magnitude=6)), SINGLE),
    ],
)
def test_default_steps_are_converged_on_a_fault_and_in_a_zone(source, gmpe):
    levels = np.geomspace(0.01, 5, 8)
    default = mean_curve([source], gmpe, levels)
    assert default[-1] > 1e-10
    finer = mean_curve([source], gmpe, levels, distance_step=0.008)
    np.testing.assert_allclose(default, finer, rtol=0.004)


def test_default_levels_interpolate_a_uhs_to_half_a_percent():
    aef = np.geomspace(9e-4, 1e-9, 40)
    model = xseis.HazardModel([point()], "Campbell2003", frequency=5.0)
    uhs = xseis.uniform_hazard_spectrum(xseis.rock_hazard(model)["mean_hazard"], aef).values[0]
    motion = xseis.ground_motion("Campbell2003", 5.0, magnitude=6.5, rrup=20.0)
    exact = motion["median_sa"].item() * np.exp(
        motion["sigma_ln"].item() * stats.norm.isf(aef / 1e-3)
    )
    np.testing.assert_allclose(uhs, exact, rtol=0.005)


def test_a_uhs_beyond_the_highest_level_is_not_clamped():
    model = xseis.HazardModel([point()], "Campbell2003", frequency=5.0)
    curve = xseis.rock_hazard(model, [0.1, 0.5])["mean_hazard"].compute()
    with pytest.warns(xseis.XseisWarning, match="outside"):
        assert xseis.uniform_hazard_spectrum(curve, 1e-7).isnull().all()


def two_distances(frequency, magnitude, rjb, rrup):
    return np.exp(magnitude - 4 - np.log(rrup + 8) - 0.3 * np.log(rjb + 3)), 0.6


def test_a_gmpe_may_read_two_distances():
    gmpe = xseis.custom_gmpe(two_distances, frequency=[5.0])
    depths = np.linspace(1, 20, 20)
    computed = mean_curve([point(depth_km=depths)], gmpe)
    expected = chances(gmpe, LEVELS, magnitude=6.5, rjb=20.0, rrup=np.hypot(20, depths))
    np.testing.assert_allclose(computed, 1e-3 * expected.mean(axis=0), rtol=0.003)


def test_distance_limits():
    near, far = point("near"), point("far", 300)
    assert (mean_curve([far], maximum_distance_km=200) == 0).all()
    limited = far.changed({"maximum_distance_km": 200})
    np.testing.assert_allclose(mean_curve([near, limited]), mean_curve([near]))
    wide = zone(
        polygon=None, polygon_km=[(-200, -200), (200, -200), (200, 200), (-200, 200)], depth_km=0
    )
    counted = mean_curve([wide], levels=[1e-9, 1], maximum_distance_km=100)[0]
    assert counted == pytest.approx(0.01 * np.pi * 100**2 / 400**2, rel=1e-3)


def large_model(**options):
    nodes = [
        xseis.Node(name="dip", sources="fault", key="dip", values=[40, 90], weights=[0.3, 0.7]),
        xseis.Node(
            name="b", sources="zone", key="magnitudes.b_value", values=[0.8, 1], weights=[0.5, 0.5]
        ),
    ]
    gmpes = {"Campbell2003": 0.25, "Toro2002": 0.75}
    sources = [zone(), fault(magnitudes=xseis.TabulatedMagnitudes(magnitude=6.5)), cluster()]
    return xseis.HazardModel(sources, gmpes, frequency=[1, 5, 10], nodes=nodes, **options)


SITES = {"plant": SITE, "dam": (-84.5, 36.2), "tower": (-86.0, 35.0)}


def test_nothing_is_computed_until_asked_and_tasks_pickle():
    with no_compute():
        model = large_model(sites=SITES)
        result = xseis.rock_hazard(model)
        found = xseis.deaggregate(model, xseis.uniform_hazard_spectrum(result["mean_hazard"], 1e-4))
        xseis.sensitivity(result["hazard"])
    assert result["hazard"].dims == ("branch", "site", "frequency", "amplitude")
    copy = pickle.loads(pickle.dumps(found))
    np.testing.assert_allclose(copy["total_hazard"], 1e-4, rtol=0.01)


def test_a_gmpe_that_is_still_to_be_fitted_stays_lazy():
    eager = xseis.gmpe_model(SINGLE)
    pending = {name: dask.array.from_array(column) for name, column in eager.coefficients.items()}
    with no_compute():
        model = xseis.HazardModel([point()], replace(eager, coefficients=pending), frequency=5.0)
        curve = xseis.rock_hazard(model, LEVELS)["mean_hazard"]
        found = xseis.deaggregate(model, LEVELS, fractile=0.5)["total_hazard"]
    for result in (curve, found):
        np.testing.assert_allclose(result[0], mean_curve([point()], eager))


def test_chunks_and_other_sites_do_not_change_a_curve(monkeypatch):
    whole = xseis.rock_hazard(large_model(sites=SITES), LEVELS).compute()
    alone = xseis.rock_hazard(large_model(sites=SITES["dam"]), LEVELS).compute()
    assert "site" not in alone.dims
    xr.testing.assert_allclose(whole.sel(site="dam").drop_vars("site"), alone, rtol=1e-12)
    monkeypatch.setattr(graph, "_BATCH_VARIANTS", 1)
    for module in (graph, rock):
        monkeypatch.setattr(module, "CHUNK_VALUES", 12)
    cut = xseis.rock_hazard(large_model(sites=SITES), LEVELS)
    assert cut["hazard"].data.npartitions > 20
    curves = rock.Curves.of(large_model(sites=SITES), LEVELS)
    columns = curves.columns(curves.dataset()["hazard"])
    assert columns.data.chunksize == (8, 1, 1, 1)
    np.testing.assert_allclose(columns, whole["hazard"], rtol=1e-12)
    with dask.config.set(scheduler="synchronous"):
        xr.testing.assert_allclose(cut.compute(), whole, rtol=1e-12)


def test_the_mean_is_that_of_the_branches_and_the_sum_of_the_sources():
    result = xseis.rock_hazard(large_model(sites=SITE), LEVELS).compute()
    xr.testing.assert_allclose(xseis.mean(result["hazard"]), result["mean_hazard"], rtol=1e-12)
    alone = mean_curve([cluster()], {"Campbell2003": 0.25, "Toro2002": 0.75})
    np.testing.assert_allclose(result["source_hazard"].sel(source="cluster", frequency=5), alone)


def test_an_interpolated_frequency_is_recorded_and_one_outside_is_refused():
    model = xseis.HazardModel([point()], "Campbell2003", frequency=[7.0])
    assert "Campbell2003 is interpolated" in xseis.rock_hazard(model).attrs["notes"]
    with pytest.raises(xseis.InputError, match=r"Campbell2003 is not defined at 0\.1 Hz"):
        xseis.HazardModel([point()], "Campbell2003", frequency=[0.1])


@pytest.mark.parametrize(
    ("sources", "gmpes", "options", "message"),
    [
        ([zone()], "Campbell2003", {}, "give sites"),
        ([point()], "Campbell2003", {"sites": SITES}, "several sites"),
        ([point()], "Campbell2003", {"sites": (36, -95)}, "longitude, then latitude"),
        ([point(), point()], "Campbell2003", {}, "two sources are called"),
        ([point()], None, {}, "has no GMPE"),
        ([point()], "BooreEtAl2014", {}, "needs vs30"),
        ([point()], "SadighEtAl1997", {"vs30": 400}, "750"),
        ([point()], "Toro1997_mblg", {}, "reads mbLg"),
        ([point()], "Campbell2003", {"cav": "ceus"}, "needs vs30"),
        ([point()], "Campbell2003", {"truncaton": 3}, "did you mean 'truncation'"),
        ([point()], {"Campbell2003": 0.5, "Toro2002": 0.4}, {}, "sum to 0.9"),
    ],
)
def test_bad_models_are_refused(sources, gmpes, options, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.HazardModel(sources, gmpes, frequency=5.0, **options)


def test_an_oversize_job_is_refused_at_once():
    sites = [(-85 + KM * step, 36.0) for step in range(5000)]
    model = large_model(sites=sites, enumeration_limit=0, samples=2**20)
    with (
        no_compute(),
        pytest.raises(xseis.InputError, match="fewer sites at a time, or lower samples"),
    ):
        xseis.rock_hazard(model)
