import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr

import xseis
from tests.support import no_compute
from xseis.hazard.soil import convolve

SOIL_LEVELS = [0.05, 0.2, 0.6, 1.2]
KNOTS, FACTORS, SIGMAS = [0.01, 0.1, 1.0], [2.5, 2.0, 0.8], [0.15, 0.2, 0.35]
TABLE = xr.Dataset(
    {"median_factor": ("amplitude", FACTORS), "sigma_ln": ("amplitude", SIGMAS)},
    {"amplitude": KNOTS},
)


def one_earthquake(per_decade=10, median=0.1, sigma=0.7):
    """The hazard of a single lognormal event: strongly curved, with a closed-form convolution."""
    levels = np.logspace(-4, 2, 6 * per_decade + 1)
    return xr.DataArray(1e-2 * ndtr(np.log(median / levels) / sigma), {"amplitude": levels})


def constant(factor, sigma):
    return xr.Dataset({"median_factor": factor, "sigma_ln": sigma})


@given(st.floats(0.3, 4), st.floats(0, 0.6), st.sampled_from([5, 10, 50]))
def test_a_curved_hazard_meets_its_closed_form_however_coarse(factor, sigma, per_decade):
    levels = factor * np.array([0.01, 0.1, 0.5, 2.0])
    soil = xseis.soil_hazard(one_earthquake(per_decade), constant(factor, sigma), amplitude=levels)
    expected = 1e-2 * ndtr(np.log(0.1 * factor / levels) / np.hypot(0.7, sigma))
    np.testing.assert_allclose(soil, expected, rtol=2e-3)


@pytest.mark.parametrize("factors", [FACTORS, [2.5, 4.0, 0.3]], ids=["rising", "folding back"])
def test_a_table_meets_direct_quadrature(factors):
    def integrand(ln_rock, level):
        centre = ln_rock + np.interp(ln_rock, np.log(KNOTS), np.log(factors))
        exceeds = ndtr((centre - np.log(level)) / np.interp(ln_rock, np.log(KNOTS), SIGMAS))
        return (
            exceeds
            * np.exp(-(((ln_rock - np.log(0.1)) / 0.7) ** 2) / 2)
            / (0.7 * np.sqrt(2 * np.pi))
        )

    expected = [1e-2 * quad(integrand, -9, 5, (z,), points=np.log(KNOTS))[0] for z in SOIL_LEVELS]
    table = TABLE.assign(median_factor=("amplitude", factors))
    soil = xseis.soil_hazard(one_earthquake(5), table, amplitude=SOIL_LEVELS)
    np.testing.assert_allclose(soil, expected, rtol=2e-3)


def test_a_factor_of_one_returns_the_rock_curve():
    rock = xr.DataArray([1e-2, 3e-3, 1e-4, 1e-10, 0], {"amplitude": [0.013, 0.05, 0.4, 2, 3]})
    np.testing.assert_allclose(
        xseis.soil_hazard(rock, constant(1.0, 0.0)), rock, rtol=1e-9, atol=1e-25
    )


def test_levels_that_the_rock_curve_cannot_support_are_nan_with_a_warning():
    rock = one_earthquake().sel(amplitude=slice(0.09, 1.1))
    with pytest.warns(xseis.XseisWarning, match="cannot support"):
        soil = xseis.soil_hazard(rock, constant(2.0, 0.2), amplitude=[0.01, 0.2, 0.6, 3, 1e3])
    assert soil.isnull().values.tolist() == [True, True, False, True, True]


@given(st.floats(0.005, 0.2), st.floats(0.5, 3), st.floats(0.3, 3), st.floats(0, 0.5))
def test_every_level_that_is_returned_is_right(lowest, highest, factor, sigma):
    levels = np.geomspace(0.002, 20, 40)
    rock = one_earthquake().sel(amplitude=slice(lowest, highest))
    soil = convolve(rock, constant(factor, sigma), levels).dropna("amplitude")
    expected = 1e-2 * ndtr(np.log(0.1 * factor / soil["amplitude"]) / np.hypot(0.7, sigma))
    np.testing.assert_allclose(soil, expected, rtol=0.01)


def test_a_table_at_aefs_sits_at_the_mean_rock_amplitudes():
    rock = one_earthquake() * xseis.logic_tree({"rate": {0.5: 0.5, 1.5: 0.5}})["rate"]
    aef = [1e-3, 1e-4, 1e-5]
    amplitude = xseis.uniform_hazard_spectrum(xseis.mean(rock), aef).values
    by_aef = TABLE.rename(amplitude="aef").assign_coords(aef=aef)
    xr.testing.assert_allclose(
        xseis.soil_hazard(rock, by_aef, amplitude=SOIL_LEVELS),
        xseis.soil_hazard(rock, TABLE.assign_coords(amplitude=amplitude), amplitude=SOIL_LEVELS),
        atol=0,
    )
    with pytest.raises(xseis.InputError, match="does not reach"):
        xseis.soil_hazard(rock, by_aef.assign_coords(aef=[1.0, 1e-4, 1e-5]))


def trees():
    frequency = xr.DataArray([1.0, 2.0], {"frequency": [1.0, xseis.PGA]})
    rock = (
        one_earthquake()
        * xseis.logic_tree({"rate": {0.5: 0.3, 1: 0.4, 2: 0.3}})["rate"]
        * frequency
    )
    site = xseis.logic_tree({"scale": {0.7: 0.25, 1.3: 0.75}})["scale"]
    # One branch of each grid width.
    return rock, TABLE.assign(median_factor=TABLE["median_factor"] * site, sigma_ln=site - 0.7)


def test_branches_multiply():
    rock, table = trees()
    soil = xseis.soil_hazard(rock, table, amplitude=SOIL_LEVELS)
    assert soil.dims == ("branch", "frequency", "amplitude")
    assert soil["weight"].values == pytest.approx([0.075, 0.225, 0.1, 0.3, 0.075, 0.225])
    alone = xseis.soil_hazard(rock.isel(branch=2), table.isel(branch=0), amplitude=SOIL_LEVELS)
    np.testing.assert_allclose(xseis.select(soil, rate=2, scale=0.7)[0], alone, rtol=1e-12)


@pytest.mark.parametrize("by_column", [False, True])
def test_chunked_equals_eager(by_column, monkeypatch):
    for name in ("_CHUNK_VALUES", "_COLUMN_VALUES", "_FEWEST_ROWS"):
        monkeypatch.setattr(f"xseis.hazard.soil.{name}", 2)
    rock, table = trees()
    lazy = [part.chunk(1) for part in (rock, table)]
    with no_compute():
        soil = convolve(*lazy, SOIL_LEVELS, by_column=by_column)
    assert soil.data.npartitions > 2
    xr.testing.assert_allclose(soil, convolve(rock, table, SOIL_LEVELS), rtol=1e-12, atol=0)


def test_pooling_follows_the_spid_and_fills_gaps():
    weight = ("branch", [0.5, 0.5])
    table = xr.Dataset(
        {
            "median_factor": (("branch", "amplitude"), [[1, np.nan, 1], [4, 4, np.nan]]),
            "sigma_ln": 0.3,
        },
        {"weight": weight, "amplitude": KNOTS},
    )
    pooled = xseis.pool_amplification(table)
    np.testing.assert_allclose(pooled["median_factor"], 2)
    np.testing.assert_allclose(pooled["sigma_ln"], np.hypot(0.3, np.log(2)))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (constant(-0.2, 0.3), "not its logarithm"),
        (constant(2.0, -0.3), "sigma_ln"),
        (TABLE["median_factor"], "Dataset"),
        (TABLE.rename(amplitude="level"), "'level'"),
        (TABLE.expand_dims(frequency=[1.0, 100.0]), "lacks PGA; it has 1, 100"),
    ],
)
def test_bad_amplification_is_refused(table, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.soil_hazard(trees()[0], table)
