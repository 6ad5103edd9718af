from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from xseis.study.catalogue_input import CatalogueGrid

REGION = (-84.0, -80.0, 31.0, 35.0)
BOX = [(-83.0, 32.0), (-82.0, 32.0), (-82.0, 33.0), (-83.0, 33.0)]


def catalogue(longitude, latitude, magnitude=4.0, year=1999.0):
    columns = np.broadcast_arrays(np.atleast_1d(longitude), latitude, magnitude, year)
    names = ("longitude", "latitude", "magnitude", "year")
    return xr.Dataset(
        {name: ("event", column) for name, column in zip(names, columns, strict=True)}
    )


def rates(events, region=REGION, **options):
    usual = {"completeness": {3: 1900}, "end_year": 2000, "b_value": 1.0, "smoothing_km": 30.0}
    return xseis.smoothed_seismicity(events, region, **usual | options)["rate"]


def test_meets_a_direct_sum_with_events_outside_the_region():
    events = catalogue([-82.03, -82.03, -81.47, -84.26], [33.02, 33.02, 33.41, 33.07])
    found = rates(events, smoothing_km=38.0)
    x, y = np.meshgrid(np.arange(-86.95, -77, 0.1), np.arange(29.05, 37, 0.1))
    count = sum(
        (abs(x - east) < 0.05) & (abs(y - north) < 0.05)
        for east, north in zip(events["longitude"].values, events["latitude"].values, strict=True)
    )
    sphere = pyproj.Geod(a=6371.0, f=0)
    for east, north in [(-82.05, 33.05), (-81.65, 33.75), (-83.95, 32.85), (-80.05, 31.05)]:
        distance = sphere.inv(x, y, np.full_like(x, east), np.full_like(x, north))[2]
        weight = np.exp(-((distance / 38) ** 2)) * (distance <= 3 * 38)
        expected = (count * weight).sum() / weight.sum() / 100
        assert found.sel(longitude=east, latitude=north) == pytest.approx(expected, rel=1e-8)


@given(st.floats(-82.5, -81.5), st.floats(32.5, 33.5), st.sampled_from([0.0, 10.0, 38.0]))
def test_smoothing_keeps_the_rate(longitude, latitude, distance):
    found = rates(catalogue(longitude, latitude), smoothing_km=distance)
    assert found.min() >= 0
    assert found.sum() == pytest.approx(0.01, rel=1e-3)


def test_the_reports_three_models_agree_on_a_gutenberg_richter_catalogue():
    random = np.random.default_rng(0)
    count = 300_000  # A thousand a year from magnitude 2.95, for 300 years.
    magnitude = (2.95 + random.exponential(1 / (0.95 * np.log(10)), count)).round(1)
    year = random.uniform(1700, 2000, count)
    periods = {3: 1924, 4: 1860, 5: 1700}
    listed = (magnitude >= 5) | ((magnitude >= 4) & (year >= 1860)) | (year >= 1924)
    events = catalogue(-82.0, 33.0, magnitude[listed], year[listed])
    for completeness in [periods, *({m: start} for m, start in periods.items())]:
        options = {"end_year": 2000, "b_value": 0.95, "smoothing_km": 0, "magnitude_step": 0.1}
        grid = xseis.smoothed_seismicity(events, REGION, completeness=completeness, **options)
        above = grid["rate"].sum() * 10 ** (0.95 * (grid["reference_magnitude"] - 2.95))
        assert above == pytest.approx(1000, rel=0.04)


def test_a_uniform_zone_has_its_own_period_and_is_smoothed_afterward():
    events = catalogue([-82.9, -82.9, -82.1, -81.0], 32.5, year=[1950, 1980, 1999, 1950])
    zones = [(BOX, {3: 1976})]
    raw = rates(events, zones=zones, smoothing_km=0)
    inside = raw.sel(longitude=slice(-83, -82), latitude=slice(32, 33))
    assert inside.sum() == pytest.approx(2 / 24)
    assert (inside / np.cos(np.radians(inside["latitude"]))).std() < 1e-15
    smooth = rates(events, zones=zones, smoothing_km=20)
    assert smooth.sum() == pytest.approx(2 / 24 + 1 / 100, rel=1e-3)
    assert smooth.sel(longitude=-83.05, latitude=32.55) > 0


def test_a_background_averages_over_the_whole_of_its_zone():
    events = catalogue([-82.9, -82.1, -81.0], 32.5)
    assert rates(events, smoothing_km=None).sum() == pytest.approx(0.03)
    assert rates(events, smoothing_km=None).min() > 0
    half = rates(events, (-82.5, -80, 31, 35), smoothing_km=None, zones=[BOX])
    assert half.sum() == pytest.approx(0.01)


def test_across_the_180th_meridian():
    assert rates(catalogue(-179.9, -40.0), (178, 182, -42, -38)).sum() == pytest.approx(0.01, 1e-3)


def test_resampling_is_a_seeded_bootstrap():
    events = catalogue(np.linspace(-83, -81, 200), 33.0)
    draws = [xseis.resample_catalogue(events, sample, seed=5) for sample in range(150)]
    xr.testing.assert_equal(draws[7], xseis.resample_catalogue(events, 7, seed=5))
    west = [int((draw["longitude"] < -82).sum()) for draw in draws]
    assert np.mean(west) == pytest.approx(100, abs=2)
    assert np.std(west) == pytest.approx(50**0.5, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"completeness": {1924: 3}}, "each magnitude to a year"),
        ({"completeness": {3: 1900, 4: 1950}}, "later for a larger"),
        ({"b_value": -0.95}, "without its sign"),
        ({"region": (-84, 31, -80, -85)}, "in that order"),
        ({"zones": [[BOX[0], BOX[2], BOX[1], BOX[3]]]}, "zone 1: crosses itself"),
        ({"spacing": 0.001}, "coarser"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(xseis.InputError, match=message):
        rates(catalogue(-82.0, 33.0), **options)


def test_from_a_study_table(tmp_path):
    (tmp_path / "events.csv").write_text("lon,lat,mag,year\n-82.5,32.5,3.2,1999\n-81,34,4,1950\n")
    table = {"file": "events.csv", "region": list(REGION), "completeness": [[3, 1900]]}
    table |= {"end_year": 2000, "b_value": 1.0, "background": True}
    table |= {"zones": [{"outline": [list(corner) for corner in BOX], "completeness": [[3, 1980]]}]}
    grid = CatalogueGrid.model_validate(table)
    cells = grid.smooth(grid.read(SimpleNamespace(path=tmp_path.joinpath)), seed=0)
    assert cells["rate"].sum() == pytest.approx(1 / 20)
