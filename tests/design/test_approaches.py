import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import no_compute

pytestmark = pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
AEF = [1e-4, 1e-5]
LEVEL = xr.DataArray(np.geomspace(1e-3, 100, 26), dims="amplitude").rename("amplitude")
LEVEL = LEVEL.assign_coords(amplitude=LEVEL)
FREQUENCY = [1.0, 2.5, 5.0, 10.0]
SCALE = xr.DataArray([0.06, 0.15, 0.25, 0.35], {"frequency": FREQUENCY})
ROCK = 1e-4 * (LEVEL / SCALE) ** -2.5


@pytest.fixture(scope="module")
def scenarios():
    path = xseis.dataset_path("nureg6769/section_3_deaggregation_events.csv")
    events = xseis.read_events(path, where={"site": "columbia"}).sel(aef=AEF)
    return xseis.scenario_spectra(events, xseis.uniform_hazard_spectrum(ROCK, AEF), "ceus")


@pytest.fixture(scope="module")
def motions(scenarios):
    return xseis.scenario_motions(scenarios)


def test_motions_meet_their_spectra_and_carry_their_events(scenarios, motions):
    assert motions.sizes["level"] == 14
    levels = motions.set_index(level=["event", "aef"])
    low, both = (levels.sel(event=name, aef=1e-4) for name in ("lf", "uhs"))
    assert low["strain_ratio"] == pytest.approx(0.62)
    assert both["magnitude"] == pytest.approx(6.6)
    for motion, target in ((low, scenarios["spectrum"].sel(event="lf")), (both, scenarios["uhs"])):
        spectrum = xseis.response_spectrum(motion.reset_coords(drop=True), FREQUENCY)
        np.testing.assert_allclose(spectrum, target.sel(aef=1e-4, frequency=FREQUENCY), 0.02)


def test_each_approach_takes_its_own_motions(scenarios, motions):
    factors = {"uhs": 1.1, "hf_lower": 2, "hf": 3, "hf_upper": 5, "lf_lower": 7, "lf": 11}
    factors |= {"lf_upper": 13}
    factor = motions["level"].copy(data=[factors[name] for name in motions["event"].values])
    spectra = [
        scenarios["uhs"] if name == "uhs" else scenarios["spectrum"].sel(event=name, drop=True)
        for name in factors
    ]
    rock = (
        xr.concat(spectra, "event")
        .assign_coords(event=list(factors))
        .drop_vars("band", errors="ignore")
    )
    rock = rock.sel(event=motions["event"], aef=motions["aef"]).sel(frequency=FREQUENCY)
    response = xr.Dataset(
        {"surface_sa": factor * rock, "rock_sa": rock, "factor": factor + 0 * rock}
    )
    uhs = xseis.uniform_hazard_spectrum(ROCK, AEF)

    def ratio(approach):
        table = xseis.scenario_amplification(response, scenarios, approach=approach)
        return (xseis.soil_uhs(ROCK, table, AEF, approach=approach) / uhs).sel(aef=1e-4)

    np.testing.assert_allclose(ratio("1"), 1.1)
    np.testing.assert_allclose(ratio("2A"), [11, 11, 3, 3])
    np.testing.assert_allclose(ratio("2A/3"), [11, 11, 3, 3])
    weights, logarithms = np.array([0.22, 0.58, 0.2]), np.log([2, 3, 5])
    centre = weights @ logarithms
    expected = np.exp(centre + weights @ (logarithms - centre) ** 2 / 2)
    assert ratio("2B").sel(frequency=10) == pytest.approx(expected, rel=0.005)


def test_the_python_chain_is_lazy(scenarios, motions):
    profile = xseis.soil_profile([30], [300, 2830], 20, ["epri93", "linear"], [None, 0.005])
    random = xseis.randomize_profile(profile, 3)

    def chain(spectra, motion, rock):
        response = xseis.site_response(
            random, motion, FREQUENCY, strain_ratio=motion["strain_ratio"]
        )
        table = xseis.scenario_amplification(response, spectra, approach="2B")
        return xseis.soil_uhs(rock, table, AEF, approach="2B")

    with no_compute():
        chunked = scenarios.map(lambda array: array.copy(data=array.variable.chunk().data))
        lazy = chain(chunked, xseis.scenario_motions(chunked), ROCK.chunk(frequency=1))
    xr.testing.assert_allclose(lazy, chain(scenarios, motions, ROCK))


def test_a_column_of_the_removed_rock_gives_the_rock_spectrum_back(scenarios, motions):
    rock = xseis.soil_profile([20, 60], [500, 800, 1220], 22, damping=0.01)
    base = xseis.remove_rock_response(motions, rock)
    assert not base["correction_limited"].any()
    weaker = xseis.response_spectrum(base, 2.5) / xseis.response_spectrum(motions, 2.5)
    assert (weaker < 0.8).all()
    table = xseis.scenario_amplification(xseis.site_response(rock, base, FREQUENCY), scenarios)
    np.testing.assert_allclose(table["median_factor"], 1, atol=0.02)
    lossy = xseis.soil_profile([200], [500, 1220], 22, damping=0.05)
    assert xseis.remove_rock_response(motions, lossy)["correction_limited"].all()


def test_mean_factor_over_scatter_and_branches():
    tree = xseis.logic_tree({"factor": {1.0: 0.25, 3.0: 0.75}})
    table = xr.Dataset({"median_factor": tree["factor"], "sigma_ln": 0.4})
    soil = xseis.soil_uhs(ROCK, table, 1e-4, approach="2A")
    np.testing.assert_allclose(soil.squeeze(), SCALE * 2.5 * np.exp(0.08))
    assert "unconfirmed" in soil.attrs["notes"]


def test_a_table_by_aef_is_read_at_its_own_rows():
    table = xseis.read_amplification(xseis.dataset_path("pseg/table_2.5.2-20_amplification_hf.csv"))
    ratio = xseis.soil_uhs(ROCK, table, 1e-5, approach="2A") / (SCALE * 10**0.4)
    assert ratio.sel(frequency=10).item() == pytest.approx(0.97 * np.exp(0.27**2 / 2))


def test_the_closed_form_is_nan_where_soil_motion_stops_growing():
    table = xr.Dataset({"median_factor": 0.3 / LEVEL, "sigma_ln": 0.2})
    assert xseis.soil_uhs(ROCK, table, 1e-4, approach="2A/3").isnull().all()


def test_bad_approaches_are_refused(scenarios, motions):
    table = xr.Dataset({"median_factor": 2.0, "sigma_ln": 0.2})
    with pytest.raises(xseis.InputError, match="ground-motion model of the soil"):
        xseis.soil_uhs(ROCK, table, 1e-4, approach="4")
    with pytest.raises(xseis.InputError, match="scenario_motions"):
        xseis.scenario_amplification(table, scenarios)


@pytest.mark.parametrize("beta", [0.0, 0.3, 0.6])
def test_failure_frequency_by_branch(beta):
    tree = xseis.logic_tree({"rate": {0.5: 0.5, 1.5: 0.5}})
    hazard, capacity = tree["rate"] * ROCK, 2 * SCALE
    with no_compute():
        lazy = xseis.failure_frequency(hazard.chunk(branch=1, amplitude=9), capacity.chunk(), beta)
    expected = tree["rate"] * 1e-4 * 2**-2.5 * np.exp((2.5 * beta) ** 2 / 2) + 0 * SCALE
    np.testing.assert_allclose(lazy.transpose(*expected.dims), expected, 2e-3)
    xr.testing.assert_allclose(lazy, xseis.failure_frequency(hazard, capacity, beta))
    assert xseis.mean(lazy).dims == ("frequency",)


def test_failure_beyond_the_curve_is_nan_and_bad_fragilities_are_refused():
    with pytest.warns(xseis.XseisWarning, match="wider range"):
        assert xseis.failure_frequency(ROCK, 500.0, 0.3).isnull().all()
    for arguments, options in [((-1, 0.3), {}), ((1, 40), {}), ((1, 0.3), {"probability": 1})]:
        with pytest.raises(xseis.InputError):
            xseis.failure_frequency(ROCK, *arguments, **options)
