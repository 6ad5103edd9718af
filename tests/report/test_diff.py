import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import xseis
from tests.report.conftest import run, write_hazard
from xseis.cli.main import main

STUDY = "[rock]\nhazard = 'rock.csv'\naef = [1e-4]\n"


def study(text="", **variables):
    group = xr.Dataset(variables)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs={"study": text}), "rock": group})


def differences(first, second, **options):
    return xseis.diff_studies(first, second, **options).set_index("item")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    write_hazard(folder)
    first = run(folder, STUDY, "a")
    write_hazard(folder, scale=1.21, frequencies=(1, 5, 10))
    return first, run(folder, f"seed = 3\nnotes = ['Revised.']\n{STUDY}", "b"), folder


def test_a_study_equals_itself(every_stage):
    assert xseis.diff_studies(every_stage[0], every_stage[0]).empty


def test_inputs_and_results_that_moved(runs):
    rows = differences(*runs[:2])
    assert rows.loc["seed", ["part", "first", "second"]].tolist() == ["study", None, 3]
    assert rows.loc["rock.csv", "part"] == "file"
    assert rows.loc["rock.mean_hazard", "change"] == pytest.approx(0.21)
    assert rows.loc["rock.uhs", "change"] == pytest.approx(0.1)  # The curves' slope is 2.
    assert "the 2 labels that both have" in rows.loc["rock.frequency", "remark"]
    assert rows.loc["new", "second"] == "Revised."
    loose = differences(*runs[:2], tolerance=0.15)
    assert "rock.mean_hazard" in loose.index and "rock.uhs" not in loose.index


def test_the_command(runs, capsys):
    first, second = (str(runs[2] / name) for name in ("a.zarr", "b.zarr"))
    assert main(["diff", first, second]) == 0
    printed = capsys.readouterr().out
    for expected in ("seed: (absent) -> 3", "rock.csv", "+21%", "+10%", "Only in B: Revised."):
        assert expected in printed
    assert main(["diff", first, first]) == 0
    assert "are the same" in (printed := capsys.readouterr().out) and "No result moved" in printed
    assert main(["diff", first, str(runs[2])]) == 2
    assert main(["diff", first, second, "--tolerance", "5"]) == 2


def test_keys_are_compared_and_not_text():
    sources = "[[rock.sources]]\nname = '{}'\nrate = {}\n"
    first = study(sources.format("a", 1e-3) + sources.format("b", 2))
    same = study("# Checked.\n" + sources.format("a", "1e-3") + sources.format("b", 2.0))
    assert differences(first, same)["remark"].tolist() == ["only comments, order or layout differ"]
    rows = differences(
        first, study(sources.format("b", 3) + sources.format("a", 1e-3) + "[design]")
    )
    assert set(rows.index) == {"rock.sources (order)", "rock.sources[b].rate", "design"}


def test_a_job_file_is_compared_by_line():
    rows = differences(
        study("[general]\nmode = classical\nx = 1"), study("[general]\nmode = classical\nx = 2")
    )
    assert rows.loc["line 3", ["first", "second"]].tolist() == ["x = 1", "x = 2"]


def test_gaps_zeros_text_and_shapes_are_never_passed_over():
    def made(gap, zero, name, size, **more):
        names = np.array(["a", name], dtype=object)
        return study(
            gap=("x", [1, gap]),
            zero=("x", [1, zero]),
            name=("x", names),
            by=("branch", np.ones(size)),
            **more,
        )

    rows = differences(made(2, 0, "b", 2, old=1.0), made(np.nan, 1e-30, "c", 3))
    assert rows.loc["rock.gap", "remark"] == "1 of 2 are now missing"
    assert rows.loc["rock.zero", "change"] == math.inf
    assert rows.loc["rock.name", ["first", "second"]].tolist() == ["b", "c"]
    assert "not compared" in rows.loc["rock.branch", "remark"]
    assert rows.loc["rock.old", "remark"] == "only in the first"


def test_changes_near_zero_are_not_magnified():
    def made(small, rate):
        return study(
            wave=("x", [-2.0, small, 1.0]), rate=("x", [1e-3, 1e-4, rate], {"units": "1/yr"})
        )

    rows = differences(made(1e-9, 1e-20), made(0.1, 1e-10))
    assert rows.loc["rock.wave", "change"] == pytest.approx(0.05)
    assert rows.loc["rock.rate", ["change", "remark"]].tolist() == [
        pytest.approx(0.01),
        "relative to 1e-08",
    ]


def test_labels_are_matched_in_any_order():
    first = study(sa=xr.DataArray([1.0, 2.0, 3.0], {"frequency": [0.3, 1.0, math.inf]}))
    second = study(sa=xr.DataArray([6.0, 2.0, 1.0], {"frequency": [math.inf, 1.0, 0.1 + 0.2]}))
    assert differences(first, second)[["change", "where"]].values.tolist() == [[1.0, "PGA"]]


@given(arrays(float, (2, 5, 4), elements=st.floats(0.1, 10)), st.integers(1, 5), st.integers(1, 4))
def test_the_largest_change_is_found_on_any_chunks(values, rows, columns):
    first, second = (xr.DataArray(each, dims=("x", "y")) for each in values)
    found = differences(study(v=first.chunk(x=rows)), study(v=second.T.chunk(y=columns)))
    largest = abs(values[1] / values[0] - 1).max()
    assert found.empty == (largest <= 1e-9)
    for row in found.itertuples():
        x, y = (int(part.split()[1]) for part in row.where.split(", "))
        assert abs(row.change) == pytest.approx(largest)
        assert (row.first, row.second) == tuple(values[:, x, y])
