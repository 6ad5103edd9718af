import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xseis
from tests.support import no_compute

KNOWN = {"c1": 4.0, "c2": 0.1, "c4": 2.6, "c6": -3.0, "c7": 0.2, "c10": -0.1}
MAGNITUDE = xr.DataArray([4.5, 5.5, 6.5, 7.5], coords={"magnitude": [4.5, 5.5, 6.5, 7.5]})
DISTANCE = xr.DataArray(r := [1.0, 5, 10, 20, 50, 100, 200, 400], coords={"distance": r})


def synthetic(c1, c2, c4, c6, c7, c10, sigma=0.0, count=1):
    m, r = MAGNITUDE, DISTANCE
    ln_sa = c1 + c2 * m + (c6 + c7 * m) * np.log(r + np.exp(c4)) + c10 * (m - 6) ** 2
    ln_sa = ln_sa.expand_dims(frequency=[1.0, 10.0], realization=count)
    return np.exp(ln_sa + np.random.default_rng(1).normal(0, sigma, ln_sa.shape))


@given(st.floats(0.5, 4.5), st.floats(-4, -2), st.floats(-0.5, 0.1))
def test_exact_data_return_their_coefficients(c4, c6, c10):
    known = KNOWN | {"c4": c4, "c6": c6, "c10": c10}
    fit = xseis.fit_gmpe(synthetic(**known)).isel(frequency=0)
    assert {name: float(fit[name]) for name in known} == pytest.approx(known, abs=1e-5)
    assert abs(fit["residual"]).max() < 1e-6


def test_noisy_data_with_gaps():
    data = synthetic(**KNOWN, sigma=0.5, count=3000)
    data[:, ::3, 0] = np.nan
    fit = xseis.fit_gmpe(data, sigma_model=0.4).isel(frequency=1)
    assert {name: float(fit[name]) for name in KNOWN} == pytest.approx(KNOWN, rel=0.03, abs=0.01)
    assert fit["sigma_parametric"] == pytest.approx(0.5, abs=0.005)
    assert fit["sigma_parametric"] == pytest.approx(float(fit["residual"].std(ddof=6)))
    assert fit["sigma_ln"] == pytest.approx(np.hypot(0.4, float(fit["sigma_parametric"])))


def test_scattered_records_and_extra_dimensions():
    data = synthetic(**KNOWN).stack(event=["magnitude", "distance"]).reset_index("event")
    fit = xseis.fit_gmpe(data * xr.DataArray([1.0, np.e], dims="branch"))
    np.testing.assert_allclose(fit["c1"].sel(frequency=1), [4, 5], atol=1e-5)


def test_a_fit_is_a_model_and_a_table(tmp_path):
    data = synthetic(**KNOWN, sigma=0.3, count=4)
    with no_compute():
        fit = xseis.fit_gmpe(data.chunk(realization=2), sigma_model="silva2004")
        both = {xseis.gmpe_model(fit): 0.5, "NUREG6769_wus_rock": 0.5}
        motion = xseis.ground_motion(both, [1, 10], magnitude=6, rjb=30)
    assert fit["sigma_model"][0] == pytest.approx((0.8027**2 - 0.4531**2) ** 0.5)
    xseis.write_gmpe(fit, tmp_path / "fit.csv")
    again = xseis.ground_motion(xseis.read_gmpe(tmp_path / "fit.csv"), magnitude=6, rjb=30)
    np.testing.assert_allclose(again.to_dataarray(), motion.isel(branch=0).to_dataarray())


def test_an_unresolved_c4_is_flagged():
    assert xseis.fit_gmpe(synthetic(**KNOWN | {"c4": 7.0}))["c4_at_limit"].all()
    assert not xseis.fit_gmpe(synthetic(**KNOWN))["c4_at_limit"].any()


def test_refusals():
    data = synthetic(**KNOWN)
    with pytest.raises(xseis.InputError, match="three or more values of magnitude"):
        xseis.fit_gmpe(data.isel(magnitude=[0, 1]))
    with pytest.raises(xseis.InputError, match="must be positive"):
        xseis.fit_gmpe(np.log(data))
    with pytest.raises(xseis.InputError, match=r"does not reach 0\.05 Hz"):
        xseis.fit_gmpe(data.assign_coords(frequency=[0.05, 1]), sigma_model="silva2004")


def test_bias_meets_scipy():
    residual = np.random.default_rng(2).normal(0.2, 0.5, (40, 3))
    residual[25:, 0] = residual[1:, 2] = np.nan
    predicted = xr.DataArray([0.1, 0.2, 0.3], coords={"frequency": [0.3, 1.0, 50.0]})
    recorded = xr.DataArray(np.exp(residual), dims=["record", "frequency"]) * predicted
    with no_compute():
        lazy = xseis.model_bias(recorded.chunk(record=7), predicted)
    found = xseis.model_bias(recorded, predicted * xr.DataArray([0.5, 2.0], dims="realization"))
    xr.testing.assert_allclose(lazy.compute(), found)
    usable, low = residual[:25, 0], found.isel(frequency=0)
    mean, _, deviation = stats.bayes_mvs(usable, 0.9)
    assert low["bias"] == pytest.approx(mean.statistic)
    assert (low["bias_lower"], low["bias_upper"]) == pytest.approx(mean.minmax)
    limits = low["sigma_corrected_lower"], low["sigma_corrected_upper"]
    assert limits == pytest.approx(deviation.minmax)
    assert low["sigma_model"] == pytest.approx(np.sqrt(np.mean(usable**2)))
    assert found["records"].values.tolist() == [25, 40, 1]
    assert found["too_few_records"].values.tolist() == [False, False, True]
