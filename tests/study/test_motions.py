import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import EXAMPLES, no_compute

EVENT = "magnitude = 7.2\ndistance_km = 130\n"
RG160 = 'target = "rg160"\npga = 0.2\n'
HORIZONTAL = 'components = ["h1", "h2"]\n'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "target.csv").write_text("frequency_hz,sa_g\n1,0.2\n5,0.5\n20,0.3\n")
    (tmp_path / "vertical.csv").write_text("frequency_hz,sa_g\n0.5,0.05\n8,0.4\n25,0.3\n")
    for name, magnitude in (("small", 5.0), ("large", 7.2)):
        motion = xseis.point_source_motion(magnitude, 130.0)
        for record in xseis.synthetic_records(motion, time_step=0.01, length=40)[0]:
            xseis.write_record(record, tmp_path / f"{name}_{record['component'].item()}.at2")

    def write(text):
        (tmp_path / "study.toml").write_text("[motions]\n" + text)
        return tmp_path / "study.toml"

    return write


def seed(name, keys=""):
    files = [f"{name}_{component}.at2" for component in ("h1", "h2", "v")]
    return f"[[motions.seeds]]\nfile = {files}\n{keys}\n"


def test_the_example_goes_from_sources_to_a_set_that_passes(tmp_path):
    results = xseis.run_study(EXAMPLES / "columbia_design.toml", tmp_path / "out.zarr")
    motions, design = results["motions"], results["design"]
    assert motions["acceleration"].dims == ("set", "component", "time")
    assert motions["accepted"].all()
    assert motions["passed"].sizes["criterion"] == 10
    for component, name in (("h1", "gmrs"), ("h2", "gmrs"), ("v", "vertical_gmrs")):
        record = motions["acceleration"].sel(component=component)
        ratio = xseis.response_spectrum(record, design["frequency"]) / design[name]
        assert 0.9 < ratio.min() < ratio.max() < 1.3


def test_the_stage_equals_the_python_functions(study):
    path = study(
        RG160 + EVENT + 'max_frequency = 40\ntime_step = 0.01\nlength = 50\ncomponents = ["v"]'
    )
    with no_compute():
        motions = xseis.run_study(path)["motions"]
    motion = xseis.point_source_motion(7.2, 130.0)
    seeds = xseis.synthetic_records(motion, components=["v"], time_step=0.01, length=50)
    target = xseis.rg160_spectrum(0.2, [0.1, 0.25, 3.5, 9, 33, 40], component="vertical")
    motions = motions.to_dataset().compute()
    np.testing.assert_allclose(motions["seed"], seeds, atol=1e-15)
    np.testing.assert_allclose(motions["target"][0, [0, -1]], target[[0, -1]])
    xr.testing.assert_allclose(
        motions["value"],
        xseis.check_acceptance(motions["acceleration"], target)["value"],
        rtol=0.02,
    )
    # The target stops short of 50 Hz, so the SRP is not met, and the user is told.
    assert not motions["accepted"].any()
    assert "1 of 1 records FAILED" in xseis.caveats(motions)[0]


def test_the_best_recorded_seeds_are_used_in_order(study, tmp_path):
    path = study(
        'target = "target.csv"\nvertical = "vertical.csv"\nsets = 2\nstandard = "nureg_6728"\n'
        + EVENT
        + 'site_condition = "rock"\n'
        + seed("small", "magnitude = 5.0")
        + seed("large", 'magnitude = 7.2\nname = "best"')
    )
    motions = xseis.run_study(path, tmp_path / "out.zarr")["motions"]
    assert motions["candidate"].values[motions["seed_index"]].tolist() == ["best", "small_h1"]
    np.testing.assert_allclose(motions["seed"][0, 2], xseis.read_record(tmp_path / "large_v.at2"))
    assert motions["frequency"].values[[0, -1]].tolist() == [1, 20]
    assert motions["accepted"].all()
    assert "bin_duration" in motions["criterion"]
    assert len(xseis.write_records(motions, tmp_path / "records")) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EVENT, r"\[design\]"),
        ('target = "grms"', "did you mean 'gmrs'"),
        ('target = "rg160"', "give pga"),
        (RG160, "synthetic seeds need an earthquake"),
        (RG160 + "magnitude = 7", "both magnitude and distance_km"),
        (RG160 + EVENT + "length = 10", "does not fit in 10 s"),
        (RG160 + EVENT + "time_step = 0.01", "Nyquist"),
        (RG160 + EVENT + "max_frequency = 0.05", "no range of frequency"),
        ('target = "target.csv"\n' + EVENT, "no vertical target"),
        (RG160 + seed("large"), "give max_frequency = 50, or time_step = 0.005"),
        (RG160 + "sets = 2\n" + seed("large"), "2 sets need as many seeds"),
        (RG160 + HORIZONTAL + seed("large"), r"seeds\[1\].*has 3 files"),
        (RG160 + seed("large") + seed("large"), "another seed is called"),
        (RG160 + seed("absent"), "no such file"),
    ],
)
def test_bad_studies_are_refused_before_computing(study, text, message):
    path = study(text)
    with no_compute(), pytest.raises(xseis.InputError, match=message):
        xseis.run_study(path)
