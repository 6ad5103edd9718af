import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xseis

HEADER = "aef,event,magnitude,distance_km,weight\n"
MEANS = "1e-4,hf,6,15,\n1e-4,lf,7.5,200,\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "events.csv"

    def run(text):
        path.write_text(text)
        return xseis.read_events(path)

    return run


def test_the_nureg_table_has_three_magnitudes_at_one_aef_only():
    path = xseis.dataset_path("nureg6769/section_3_deaggregation_events.csv")
    events = xseis.read_events(path, where={"site": "mojave"})
    assert events["aef"].values.tolist() == [1e-3, 1e-4, 1e-5]
    upper = events.sel(event="hf_upper")
    np.testing.assert_allclose(upper["magnitude"], [6.1, 7.8, 5.9])
    np.testing.assert_allclose(upper["event_weight"], [0, 0.2, 0])
    with pytest.raises(xseis.InputError, match=r"row 12.*twice"):
        xseis.read_events(path)


def test_miles_and_spelled_out_bands(read):
    events = read("AFE,Motion,M,R (mi)\n1e-4,High frequency,6,10\n1e-4,LF,7,100\n")
    np.testing.assert_allclose(events["distance"].squeeze(), [16.09344, 160.9344])


def test_a_column_that_is_not_read_is_named(read):
    events = read(HEADER.replace("weight", "shaking") + MEANS.replace(",\n", ",9\n"))
    assert "'shaking'" in events.attrs["notes"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1e-4,hf,6,15,\n", "no mean lf event"),
        (MEANS + "1e-4,hf_upper,7,30,0.2\n", "give a weight to each"),
        ("1e-4,hf,6,15,0.7\n1e-4,hf_upper,7,30,0.2\n1e-4,lf,7,99,\n", "weights of the hf"),
        (MEANS + "1e-5,mid,6,15,\n", "row 4.*hf or lf"),
        (MEANS + "1e-5,hf_big,6,15,\n", "row 4.*lower, mean or upper"),
        (MEANS + "10000,hf,6,15,\n", "row 4.*annual rate"),
        (MEANS + "1e-5,hf,60,15,\n", "row 4.*magnitude"),
        (MEANS + "1e-5,hf,6,-15,\n", "row 4.*distance"),
    ],
)
def test_mistakes_name_the_file(read, rows, message):
    with pytest.raises(xseis.InputError, match=f"events.csv.*{message}"):
        read(HEADER + rows)


CELLS = st.sampled_from(["", "hf", "lf", "lf_upper", "1e-4", "6", "0.5", "-1", "x", "nan"])


@given(st.lists(st.lists(CELLS, min_size=5, max_size=5), max_size=3))
def test_any_rows_are_read_whole_or_refused(read, rows):
    with contextlib.suppress(xseis.InputError):
        events = read(HEADER + MEANS + "".join(",".join(row) + "\n" for row in rows))
        assert events.notnull().all().to_array().all()
        np.testing.assert_allclose(events["event_weight"].sum("event"), 2)
