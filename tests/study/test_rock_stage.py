import shutil

import numpy as np
import pytest
import xarray as xr

import xseis
from tests.openquake_jobs import write_job
from tests.support import EXAMPLES, no_compute
from xseis.cli.main import main

STUDY = """\
[rock]
sites = [-85, 36]
frequency = [1, "PGA"]
aef = [1e-4]
gmpes = [{ model = "Campbell2003", weight = 0.4 }, { model = "Toro2002", weight = 0.6 }]

[[rock.sources]]
name = "quake"
type = "point"
location = [-85.2, 36.1]
depth_km = 8
annual_rate = 0.002
magnitudes = { type = "exponential", m_min = 5, m_max = 7, b_value = 1 }
"""
NODE = """
[[rock.nodes]]
name = "m_max"
key = "magnitudes.m_max"
values = [6.5, 7.5]
weights = [0.5, 0.5]
"""


def run(folder, text, **options):
    (folder / "study.toml").write_text(text)
    return xseis.run_study(folder / "study.toml", **options)


def test_a_store_equals_the_lazy_result_at_several_sites(tmp_path):
    text = STUDY.replace("[-85, 36]", "{ plant = [-85, 36], dam = [-85.3, 36] }") + NODE
    text += '[deaggregation]\nfrequency = ["PGA"]\nfractiles = [0.5]\nbranches = [3, 0]\n'
    text += "by_source = true\nselect = { m_max = 7.5 }\n"
    with no_compute():
        lazy = run(tmp_path, text)
    stored = run(tmp_path, text, out=tmp_path / "out.zarr").compute()
    for group in ("rock", "deaggregation"):
        xr.testing.assert_allclose(stored[group].to_dataset(), lazy[group].to_dataset().compute())
        assert all("units" in one.attrs for one in stored[group].variables.values())
    found = stored["deaggregation"]
    assert found["contribution"].dims == (
        "site",
        "frequency",
        "aef",
        "magnitude",
        "distance",
        "epsilon",
    )
    assert found["m_max"].values.tolist() == [6.5, 7.5]
    for name in ("total_hazard", "fractile_total_hazard", "by_source_total_hazard"):
        np.testing.assert_allclose(found[name], 1e-4, rtol=0.01)
    assert (found["selected_mean_magnitude"] > found["mean_magnitude"]).all()
    assert xseis.caveats(stored) == []


def test_coarse_levels_and_an_aef_off_the_curve_are_flagged(tmp_path):
    text = STUDY.replace("aef = [1e-4]", "aef = [1e-4, 0.1]\namplitude = [0.001, 3]")
    said = " ".join(xseis.caveats(run(tmp_path, text + "[deaggregation]")))
    assert "deaggregations are NaN" in said
    assert "finer amplitude levels" in said


def test_sources_and_a_table_combine_by_weight(tmp_path):
    levels = np.geomspace(0.01, 2, 9)
    rows = [f"{name},{level:.8g},{1e-6 / level**2:.8g}" for name in (1, "PGA") for level in levels]
    (tmp_path / "other.csv").write_text("\n".join(["frequency_hz,sa_g,aef", *rows]))
    rock = run(tmp_path, STUDY.replace("aef =", 'hazard = "other.csv"\nhazard_weight = 0.6\naef ='))
    rock = rock["rock"].to_dataset().compute()
    alone = run(
        tmp_path, STUDY.replace("aef =", f"amplitude = {rock['amplitude'].values.tolist()}\naef =")
    )
    expected = 0.4 * alone["rock"]["mean_hazard"] + 0.6e-6 / rock["amplitude"] ** 2
    np.testing.assert_allclose(rock["mean_hazard"], expected, rtol=1e-6)
    np.testing.assert_allclose(xseis.mean(rock["hazard"]), expected, rtol=1e-6)
    assert rock["origin"].values.tolist() == ["sources", "sources", "table"]


def test_nodes_vary_the_smoothing_and_the_resampling_of_a_catalogue(tmp_path):
    random = np.random.default_rng(4)
    events = random.uniform([-86, 35, 3, 1930], [-84, 37, 4.5, 2000], (60, 4))
    header = "longitude,latitude,magnitude,year"
    np.savetxt(tmp_path / "events.csv", events, "%.3f", ",", header=header, comments="")
    text = (
        STUDY[: STUDY.index('type = "point"')]
        + """type = "grid"
m_min = 5
m_max = 7
depth_km = 8
[rock.sources.catalogue]
file = "events.csv"
region = [-86, -84, 35, 37]
completeness = [[3, 1924]]
end_year = 2002
b_value = 0.95
smoothing_km = 50
[[rock.nodes]]
name = "smoothing"
key = "catalogue.smoothing_km"
values = [25, 75]
weights = [0.5, 0.5]
[[rock.nodes]]
name = "draw"
key = "catalogue.resample"
values = [0, 1, 2]
weights = [0.2, 0.4, 0.4]
"""
    )
    hazard = run(tmp_path, text)["rock"]["hazard"].compute()
    catalogue = xseis.resample_catalogue(xseis.read_catalogue(tmp_path / "events.csv"), 2, seed=0)
    cells = xseis.smoothed_seismicity(
        catalogue,
        [-86, -84, 35, 37],
        completeness={3: 1924},
        end_year=2002,
        b_value=0.95,
        smoothing_km=75,
    )
    grid = xseis.GridSource(name="g", cells=cells, cell_size=0.1, m_min=5, m_max=7, depth_km=8)
    model = xseis.HazardModel([grid], "Toro2002", frequency=[1, xseis.PGA], sites=(-85, 36))
    chosen = xseis.select(hazard, smoothing=75, draw=2, gmpe="Toro2002")
    np.testing.assert_allclose(chosen, xseis.rock_hazard(model)["hazard"])
    assert np.unique(hazard[:, 0, 50]).size == 12


def savannah_river(folder, cells=None):
    shutil.copy(EXAMPLES / "savannah_river_background.csv", folder)
    text = (EXAMPLES / "savannah_river.toml").read_text().replace("16384", "512")
    text = text.replace('[0.5, 1, 2.5, 5, 10, "PGA"]', "[1]")
    return run(folder, text.replace("savannah_river_background.csv", cells) if cells else text)


def test_savannah_river_has_the_reports_structure(tmp_path):
    tree = savannah_river(tmp_path).compute()
    rock, found = tree["rock"], tree["deaggregation"].sel(frequency=1)
    np.testing.assert_allclose(
        xseis.mean(rock["hazard"])[:, :70], rock["mean_hazard"][:, :70], rtol=0.03
    )
    share = rock["variance_share"].sel(frequency=1, aef=1e-4)
    # Cramer finds that the GMPEs matter most, and New Madrid's geometry hardly at all.
    assert share.idxmax("node").item() in ("suite", "usgs_characteristic", "south_carolina")
    assert share.sel(node="new_madrid_trace") < 0.02 < share.sel(node="charleston_magnitude")
    assert (rock["tornado_uhs"].sel(bound="high") >= rock["tornado_uhs"].sel(bound="low")).all()
    assert rock["convergence"][0].max() > rock["convergence"][-1].max()
    np.testing.assert_allclose(found["fractile_total_hazard"] / found["aef"], 1, rtol=0.03)
    local = found["source_contribution"].sel(source="background") / found["total_hazard"]
    assert (np.diff(local) > 0).all()  # As Cramer finds: the rarer the motion, the more local.


def test_savannah_river_takes_the_usgs_grid(tmp_path, cases):
    path = cases / "usgs_ceus" / "grid_500km.csv"
    rock = savannah_river(tmp_path, path.as_posix())["rock"]
    background = rock["source_hazard"].sel(source="background", frequency=1).compute()
    # The USGS programs give 7.2e-5 at 0.1 g with Campbell alone, and 0.057 earthquakes a year.
    assert 0.5 < background.sel(amplitude=0.1).item() / 7.2444e-5 < 2
    assert background[0].item() == pytest.approx(0.056804, rel=0.1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "b_value",
            "b_valeu",
            "rock.sources[1].magnitudes.b_valeu: unknown key; did you mean 'b_value'",
        ),
        ('"point"', '"pont"', "did you mean 'point'"),
        ("annual_rate = 0.002", "", "rock.sources[1]: give the rate once"),
        ("[6.5, 7.5]", "[6.5, 4.5]", "source 'quake', m_max = 4.5"),
        ("[0.5, 0.5]", "[0.5, 0.6]", "rock.nodes[1]: the weights sum to 1.1"),
        ('frequency = [1, "PGA"]', "", "give frequency"),
        ('[1, "PGA"]', "[0.1]", "Campbell2003 is not defined at 0.1 Hz"),
        ("[0.5, 0.5]", "[0.5, 0.5]\n[deaggregation]\nfrequency = [2]", "[rock] lacks 2 Hz"),
        ("[0.5, 0.5]", "[0.5, 0.5]\n[deaggregation]\nbranches = [4]", "from 0 to 3"),
    ],
)
def test_mistakes_name_the_key(tmp_path, old, new, message):
    with pytest.raises(xseis.InputError) as caught:
        run(tmp_path, (STUDY + NODE).replace(old, new))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("more", "message"), [("truncation = 3", "no effect"), ("[deaggregation]", "no earthquakes")]
)
def test_a_table_has_no_sources_to_tune_or_deaggregate(tmp_path, more, message):
    with pytest.raises(xseis.InputError, match=message):
        run(tmp_path, f'[rock]\nhazard = "dataset:pseg/table_2.5.2-22_hazard_curves.csv"\n{more}')


def test_the_command_runs_an_openquake_job(tmp_path):
    job = write_job(tmp_path)
    assert main(["run", str(job), "--out", str(tmp_path / "job.zarr")]) == 0
    stored = xseis.open_study(tmp_path / "job.zarr")
    np.testing.assert_allclose(stored["rock"]["uhs"], xseis.run_study(job)["rock"]["uhs"])
    assert "model.xml" in stored.attrs["input_hashes"]
