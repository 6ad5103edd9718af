import contextlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import xseis
from tests.support import EXAMPLES, assert_same_results, edit, no_compute


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[rock]", "[rok]", "rok: unknown key; did you mean 'rock'"),
        ("aef =", "aeff =", r"rock\.aeff: unknown key; did you mean 'aef'"),
        ('file = "data/amp', 'fil = "data/amp', r"soil\.amplification\[1\]\.fil: .*'file'"),
        ("aef = [1e-4, 1e-5]", "aef = [1e-4, -1]", r"rock\.aef\[2\]: must be greater than 0"),
        ("aef = [1e-4, 1e-5]", "aef = [nan]", r"rock\.aef\[1\]: .*finite"),
        ("aef = [1e-4, 1e-5]", 'aef = ["1e-4"]', "must be a valid number"),
        ("aef = [1e-4, 1e-5]", "aef = 1e-4", r"put it in \[ \]"),
        ("aef = [1e-4, 1e-5]", "aef = [1e-4,", "line 7.*not valid TOML"),
        ("aef = [1e-4, 1e-5]", "seed = 1", "top of the file"),
        ("aef = [1e-4, 1e-5]", 'fractile_method = "stepp"', "did you mean 'step'"),
        ("data/rock.csv", "data/rocks.csv", r"did you mean 'rock\.csv'"),
        ('amplification.csv"', 'amplification.csv"\nmin_frequency = 5', "0 tables serve 1 Hz"),
        (
            '[rock]\nhazard = "data/rock.csv"\naef = [1e-4, 1e-5]',
            "",
            r"soil: this needs a \[rock\]",
        ),
        ("[design]", "[limits]\nstore_gb = 1e-6", r"over the limit.*raise limits\.store_gb"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(small_study, old, new, message):
    edit(small_study, old, new)
    with no_compute(), pytest.raises(xseis.InputError, match=message) as caught:
        xseis.run_study(small_study, small_study.parent / "out.zarr")
    assert str(caught.value).startswith(str(small_study))
    assert not list(small_study.parent.glob("out*"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("low,0.5", "low,0.4", "sum to 0.9"), ("low,0.5,1,10,1.35e-09", "low,0.5,1,10,1e-3", "rises")],
)
def test_bad_weights_and_rising_curves_are_refused(small_study, old, new, message):
    edit(small_study.parent / "data/rock.csv", old, new)
    with pytest.raises(xseis.InputError, match=rf"rock\.csv.*{message}"):
        xseis.run_study(small_study)


@pytest.mark.parametrize(
    "path", [r'"data\rock.csv"', r'"data\\rock.csv"', r"'data\rock.csv'", r'".\data\rock.csv"']
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows(small_study, path, encoding):
    saved = small_study.with_name("windows.toml")
    text = small_study.read_text().replace('"data/rock.csv"', path)
    saved.write_text(text, encoding=encoding, newline="\r\n")
    assert xseis.run_study(saved)["rock"]["hazard"].equals(
        xseis.run_study(small_study)["rock"]["hazard"]
    )


def test_paths_are_relative_to_the_study(small_study, monkeypatch):
    expected = xseis.run_study(small_study)
    monkeypatch.chdir(small_study.parent / "data")
    assert_same_results(xseis.run_study("../study.toml"), expected)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    start=st.integers(0, 140),
    length=st.integers(0, 8),
    text=st.text('ae1-.,="[]{}\\\n ', max_size=4),
)
def test_a_damaged_study_runs_or_is_refused_clearly(small_study, start, length, text):
    original, damaged = small_study.read_text(), small_study.with_name("damaged.toml")
    damaged.write_text(original[:start] + text + original[start + length :])
    with contextlib.suppress(xseis.InputError):
        assert xseis.run_study(damaged).children


@pytest.mark.filterwarnings("ignore::xseis.core.errors.XseisWarning")
@pytest.mark.parametrize("study", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_is_valid_lazy_and_labelled(study):
    with no_compute():
        results = xseis.run_study(study)
    for group in results.children.values():
        assert any(array.chunks for array in group.data_vars.values())
        for name, variable in group.variables.items():
            assert {"units", "long_name"} <= set(variable.attrs), name
            assert all(isinstance(value, str | int | float) for value in variable.attrs.values()), (
                name
            )
