import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute

SEVEN = [0.5, 1.0, 2.5, 5.0, 10.0, 25.0, 100.0]


@pytest.fixture(scope="module")
def events():
    return xseis.read_events(xseis.dataset_path("pseg/table_2.5.2-19_durations.csv"))


@pytest.fixture(scope="module")
def uhs():
    rock = xseis.read_hazard(xseis.dataset_path("pseg/table_2.5.2-22_hazard_curves.csv"))
    return xseis.uniform_hazard_spectrum(rock, [1e-4, 1e-5, 1e-6])


def deaggregation(shares, magnitude=(5.0, 6.0, 7.0), distance=(10.0, 50.0, 200.0)):
    one = xr.DataArray(shares, {"magnitude": list(magnitude), "distance": list(distance)})
    return one.expand_dims(frequency=[1.0, 2.5, 5.0, 10.0])


def test_mean_and_three_magnitudes_by_hand():
    shares = deaggregation([[0.2, 0.05, 0], [0.1, 0.4, 0], [0, 0.05, 0.2]]) * 1e-4
    events = xseis.controlling_events(shares).sel(event=["hf_lower", "hf", "hf_upper"])
    np.testing.assert_allclose(events["magnitude"], [5, 6, 7])
    np.testing.assert_allclose(events["distance"], [10, 3 + 25 + 40, 200])
    np.testing.assert_allclose(events["event_weight"], [0.2, 0.6, 0.2])


@pytest.mark.parametrize(("far", "magnitude", "distance"), [(0.06, 7, 200), (0.04, 5.08, 11.273)])
def test_the_100_km_rule_acts_on_the_low_frequency_event_alone(far, magnitude, distance):
    shares = deaggregation([[1 - far, 0, 0], [0, 0, 0], [0, 0, far]])
    events = xseis.controlling_events(shares, method="rg1.208")
    low = events.sel(event="lf")
    assert (low["magnitude"], low["distance"]) == pytest.approx((magnitude, distance), rel=1e-4)
    assert events["distance"].sel(event="hf") == pytest.approx(10 * 20**far)
    assert "unconfirmed" in events.attrs["notes"]


def test_the_guide_averages_its_two_frequencies():
    shares = deaggregation(np.zeros((3, 3))).copy()
    shares[[0, 2], 0, 0], shares[[1, 3], 2, 1] = 1e-4, 1e-4
    events = xseis.controlling_events(shares, method="rg1.208")
    np.testing.assert_allclose(events["magnitude"], 6)
    np.testing.assert_allclose(events["distance"], 500**0.5)


@given(st.lists(st.floats(0, 1), min_size=9, max_size=9).filter(lambda x: sum(x) > 1e-3))
def test_three_magnitudes_keep_the_mean(values):
    shares = deaggregation(np.reshape(values, (3, 3)))
    events = xseis.controlling_events(shares)
    band = events.isel(event=events["band"] == "lf")
    assert (band["event_weight"] >= 0).all()
    assert band["event_weight"].sum() == pytest.approx(1)
    mean = (shares * shares["magnitude"]).sum() / shares.sum()
    assert (band["event_weight"] * band["magnitude"]).sum() == pytest.approx(mean.item())


@pytest.mark.parametrize("method", ["three_magnitudes", "mean", "rg1.208"])
def test_events_are_lazy_and_nan_without_hazard(method):
    shares = deaggregation(np.arange(9.0).reshape(3, 3)) * xr.DataArray(
        [1, 0], {"aef": [1e-4, 1e-9]}
    )
    with no_compute():
        lazy = xseis.controlling_events(shares.chunk(magnitude=1, aef=1), method=method)
    eager = xseis.controlling_events(shares, method=method)
    xr.testing.assert_allclose(lazy, eager)
    assert eager[["magnitude", "distance"]].sel(aef=1e-9).isnull().all().to_array().all()


def test_band_anchoring_follows_the_ssar(events, uhs):
    found = xseis.scenario_spectra(events, uhs, "ceus", anchor="band", long_period=6)
    assert found.sizes["frequency"] == 38
    ratio = found["spectrum"].sel(frequency=SEVEN) / uhs
    np.testing.assert_allclose(ratio.sel(event="hf", frequency=SEVEN[3:]), 1)
    np.testing.assert_allclose(ratio.sel(event="lf", frequency=SEVEN[:3]), 1)
    assert ratio.max() < 1 + 1e-9
    # The SSAR had to anchor its HF spectrum at 2.5 Hz too, at 1e-5 and 1e-6 but not at 1e-4.
    assert np.isclose(ratio.sel(event="hf", frequency=2.5), 1).tolist() == [False, True, True]
    low = found["uhs"].sel(aef=1e-4)
    decay = low.sel(frequency=[0.1, 0.2]) / low.sel(frequency=0.5)
    np.testing.assert_allclose(decay, [1 / 3 * 0.6**2, 0.4])
    assert found["covered"].all()
    assert found["extrapolated"].sum() == 3


def test_an_envelope_that_falls_short_is_flagged_until_it_is_anchored(events, uhs):
    raised = uhs * xr.where(uhs["frequency"] == 25, 1.5, 1)
    found = xseis.scenario_spectra(events, raised, "ceus")
    assert not found["covered"].sel(hazard_frequency=25).any()
    np.testing.assert_allclose(found["uhs"].sel(frequency=SEVEN), raised.T)
    again = xseis.scenario_spectra(events, raised, "ceus", anchor={"hf": [10, 25], "lf": 1})
    assert again["covered"].sel(hazard_frequency=25).all()


def test_average_anchoring(events, uhs):
    found = xseis.scenario_spectra(events, uhs, "ceus", anchor="average")
    for event, pair in (("hf", [5, 10]), ("lf", [1, 2.5])):
        np.testing.assert_allclose(
            found["spectrum"].sel(event=event, frequency=pair).mean("frequency"),
            uhs.sel(frequency=pair).mean("frequency"),
        )


@pytest.mark.parametrize("model", ["ceus", "NGAEast_epri", "USGS2002_gridded"])
def test_spectra_are_lazy(events, uhs, model):
    options = {"anchor": "band", "long_period": 6}
    with no_compute():
        lazy = xseis.scenario_spectra(events.chunk(aef=1), uhs.chunk(frequency=2), model, **options)
    eager = xseis.scenario_spectra(events, uhs, model, **options)
    xr.testing.assert_allclose(lazy, eager)
    np.testing.assert_allclose(eager["envelope_ratio"], 1)
    assert ("leave out 25 Hz, 100 Hz" in eager.attrs["notes"]) == (model == "USGS2002_gridded")


def test_an_earthquake_beyond_a_tabulated_model_is_flagged(events, uhs):
    large = events.assign(magnitude=events["magnitude"] + 0.55)
    found = xseis.scenario_spectra(large, uhs, "NGAEast_01_epri")
    np.testing.assert_array_equal(found["extrapolated"], large["magnitude"] > 8.2)
    assert found["extrapolated"].sum() == 1


def test_pga_anchors_the_top_of_a_shape():
    shape = xr.DataArray(np.ones(4), {"frequency": [25, 50, 100, xseis.PGA]})
    known = xr.DataArray([4.0, 1.0], {"frequency": [25, xseis.PGA]})
    np.testing.assert_allclose(xseis.smooth_spectrum(known, shape), [4, 2, 1, 1])


def test_a_shape_is_interpolated_between_exceedance_frequencies():
    shape = xr.DataArray([[1, 1], [1, 4.0]], {"aef": [1e-4, 1e-6], "frequency": [1, 10]})
    known = xr.DataArray([[1.0], [1.0]], {"aef": [1e-5, 1e-7], "frequency": [1]})
    smooth = xseis.smooth_spectrum(known, shape)
    np.testing.assert_allclose(smooth.sel(frequency=10), [2, 4])
    assert "aef 1e-07" in smooth.attrs["notes"]


def test_conditional_mean_spectrum_by_hand(events, uhs):
    with no_compute():
        found = xseis.conditional_mean_spectrum(events, uhs.chunk(), "Campbell2003")
    found = found.sel(event="hf", aef=1e-5, frequency=[1, 10]).compute()
    motion = xseis.ground_motion("Campbell2003", [1, 10], magnitude=6.0, rrup=12.0)
    (low, high), (sigma, anchor_sigma) = motion["median_sa"].values, motion["sigma_ln"].values
    target = uhs.sel(frequency=10, aef=1e-5).item()
    rho = 0.279054  # pygmm 0.8.0, between 0.1 and 1 s.
    expected = low * np.exp(rho * sigma * np.log(target / high) / anchor_sigma)
    np.testing.assert_allclose(found["conditional_mean_spectrum"], [expected, target], 1e-5)
    np.testing.assert_allclose(
        found["conditional_sigma_ln"], [sigma * (1 - rho**2) ** 0.5, 0], atol=1e-5
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "cesu"}, "cesu"),
        ({"model": {"wus": 0.5, "Campbell2003": 0.5}}, "not some of each"),
        ({"model": {"wus": 0.5}}, "weights"),
        ({"anchor": "bands"}, "did you mean 'band'"),
        ({"anchor": {"hf": 7, "lf": 1}}, "lacks 7 Hz"),
        ({"anchor": {"hf": 10}}, "both bands"),
        ({"frequency": [200]}, "leave out 200 Hz"),
        ({"long_period": -6}, "long_period"),
        ({"tolerance": 10}, "ratio"),
        ({"vs30": 300}, "read no vs30"),
        ({"rrup": 3}, "the events give"),
    ],
)
def test_bad_options_are_refused(events, uhs, change, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.scenario_spectra(events, uhs, **{"model": "ceus", **change})


def test_bad_events_and_targets_are_refused(events, uhs):
    for arguments, message in [
        ((events, uhs.isel(aef=[0])), "lacks aef 1e-05"),
        ((events, 0 * uhs), "positive"),
        ((events.isel(event=[0]), uhs), "'hf' and 'lf'"),
    ]:
        with pytest.raises(xseis.InputError, match=message):
            xseis.scenario_spectra(*arguments, "ceus")
    with pytest.raises(xseis.InputError, match="no sigma"):
        xseis.conditional_mean_spectrum(events, uhs, "ceus")
