"""Settings of one stage that must reach, or must not mislead, another."""

import numpy as np
import pytest
import xarray as xr

import xseis
from xseis.study.hazard_outputs import HazardOutputs

SOURCE = """
[[rock.sources]]
name = "{}"
type = "point"
distance_km = 20
depth_km = 8
annual_rate = 0.01
magnitudes = {{ type = "exponential", m_min = 5, m_max = 7.5, b_value = 0.9 }}
"""
ROCK = '[rock]\nfrequency = [1, 10]\naef = [1e-4]\nvs30 = 400\n{}\ngmpes = [{{ model = "{}" }}]\n'
RATES = """
[[rock.nodes]]
name = "rate"
key = "annual_rate"
values = [0.001, 0.1]
weights = [0.5, 0.5]
"""
LATER = "[deaggregation]\n[scenarios]\n"


@pytest.fixture
def run(tmp_path):
    def run(text):
        (tmp_path / "study.toml").write_text(text)
        return xseis.run_study(tmp_path / "study.toml")

    return run


def test_scenarios_do_not_guess_among_sources_with_different_gmpes(run):
    own = '[[rock.nodes]]\nname = "own"\nsources = "b"\ngmpes = [{ model = "BooreEtAl2014" }]\n'
    text = (
        ROCK.format("", "ToroEtAl2002").replace("400", "2800")
        + SOURCE.format("a")
        + SOURCE.format("b")
    )
    with pytest.raises(xseis.InputError, match=r"differ in their GMPEs.*scenarios\.gmpes"):
        run(text + own + LATER)


def test_scenarios_take_the_basin_depth_of_the_rock(run):
    model = "BooreEtAl2014_california_basin"
    results = run(ROCK.format("z1p0_km = 1.5", model) + SOURCE.format("a") + LATER).compute()
    event = results["scenarios"].to_dataset().sel(event="lf", aef=1e-4)
    median = xseis.ground_motion(
        model,
        [0.2, 1],
        magnitude=float(event["magnitude"]),
        rjb=float(event["distance"]),
        vs30=400,
        z1p0=1.5,
    )["median_sa"].values
    spectrum = event["spectrum"].sel(frequency=[0.2, 1]).values
    assert spectrum[0] / spectrum[1] == pytest.approx(median[0] / median[1])


def test_a_selection_does_not_keep_the_whole_trees_mean(run):
    rock = run(ROCK.format("", "BooreEtAl2014") + SOURCE.format("a") + RATES)["rock"]
    for group in (rock, rock.to_dataset()):
        assert set(xseis.select(group, rate=0.001).data_vars) == {"hazard", "branch_uhs"}


def test_an_interpolated_fractile_that_rises_is_flagged_and_still_has_a_spectrum():
    rates = [[1.0e-3, 0.98e-3, 1e-6], [1.01e-3, 0.97e-3, 1e-6], [1e-5, 1e-5, 1e-6]]
    coordinates = {"amplitude": [0.1, 0.2, 0.4], "weight": ("branch", [0.6, 0.1, 0.3])}
    hazard = xr.DataArray(rates, coordinates, ("branch", "amplitude"))
    result = HazardOutputs(aef=[1e-4], fractiles=[0.4], fractile_method="interpolated").outputs(
        hazard
    )
    np.testing.assert_allclose(result["fractile_hazard"][0], [1.75e-4, 0.97e-3, 1e-6])
    assert result["fractile_rises"].values.tolist() == [[True, False, False]]
    assert 0.2 < result["fractile_uhs"].item() < 0.4


def test_a_capacity_must_be_in_g_and_at_the_hazards_frequency():
    levels = np.geomspace(0.01, 10, 16)
    hazard = xr.DataArray(1e-6 * levels**-2, {"amplitude": levels}).assign_coords(frequency=1.0)
    with pytest.raises(xseis.InputError, match="convert it to g"):
        xseis.failure_frequency(hazard, xr.DataArray(5.0, attrs={"units": "m/s2"}), 0.4)
    with pytest.raises(xseis.InputError, match="lacks 1 Hz"):
        xseis.failure_frequency(hazard, xr.DataArray(0.5, {"frequency": 10.0}), 0.4)


def test_events_whose_weights_do_not_sum_to_one_are_refused():
    events = xr.Dataset(
        {
            "magnitude": ("event", [6, 7, 7.5]),
            "distance": ("event", [10, 50, 90.0]),
            "event_weight": ("event", [1, 0.6, 0.2]),
        },
        {"event": ["hf", "lf", "lf_upper"]},
    )
    with pytest.raises(xseis.InputError, match=r"lf events sum to 0\.8"):
        xseis.scenario_spectra(events, xr.DataArray([0.1, 0.4], {"frequency": [1.0, 10]}), "ceus")


def test_design_spectra_keep_the_caveats_of_their_uhs():
    uhs = xr.DataArray([0.2, 0.5], {"aef": [1e-4, 1e-5]}, attrs={"notes": "A stand-in."})
    for spectrum in (xseis.gmrs(uhs), xseis.urs(uhs), xseis.drs(uhs, 5)):
        assert xseis.caveats(spectrum.to_dataset()) == ["A stand-in."]


SITE = """
[rock]
hazard = "dataset:pseg/table_2.5.2-22_hazard_curves.csv"
[soil]
[site]
template = { vs30 = 500, hard_rock_depth_m = 60 }
"""
CONTROL = 'motions = { control = "single_corner" }\n'


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (CONTROL + 'input_field = "within"', "outcrop of the half-space"),
        (CONTROL + "input_depth_m = 60", "outcrop of the half-space"),
        (CONTROL + "output_depth_m = 197", "in the half-space"),
        (CONTROL + "cut_depth_m = 60", "no soil is left"),
        (CONTROL + "padding = 10", "for records"),
        (CONTROL + "time_step = 0.001", "nonlinear"),
        ("spid = {}\nrandomization = { realizations = 100_000 }", "13,200,000 analyses"),
        (CONTROL.replace(" }", ', region = "wus" }'), "eastern"),
    ],
)
def test_site_settings_that_would_mislead_are_refused(run, keys, message):
    with pytest.raises(xseis.InputError, match=message):
        run(SITE + keys)


def test_a_level_counts_as_run_only_inside_its_band(run, tmp_path):
    for name, scale in (("weak", 0.01), ("strong", 3)):
        rows = "".join(f"{f},{scale * sa}\n" for f, sa in ((0.2, 0.1), (2, 1), (10, 2), (100, 1)))
        (tmp_path / f"{name}.csv").write_text("frequency_hz,sa_g\n" + rows)
    motions = (
        '[site.motions]\nspectra = [{ file = "weak.csv", duration = 5, max_frequency = 5 },'
        '{ file = "strong.csv", duration = 5, min_frequency = 5 }]'
    )
    assert run(SITE + motions)["soil"]["amplification_held"].sel(aef=1e-4).all()
