import contextlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xseis
from xseis.core.notes import lines
from xseis.motion.records import make_record

VALUES = np.array([0.0, 0.125, -0.25, 0.5, -0.0625, 0.03])
HEADER = "PEER NGA STRONG MOTION DATABASE RECORD\nA QUAKE, 090\nACCELERATION IN UNITS OF G\n"
BODY = "  .0000000E+00  .1250000E+00 -.2500000E+00  .5000000E+00 -.6250000E-01\n  .3000000E-01\n"
AT2 = HEADER + "NPTS=      6, DT=   .0200 SEC,\n" + BODY
seeded = settings(derandomize=True, deadline=None, max_examples=60)


def columns(row, header="", scale=1.0):
    return header + "".join(row.format(0.02 * i, a * scale) + "\n" for i, a in enumerate(VALUES))


def smc(kind="2 CORRECTED ACCELEROGRAM", rate=50.0):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[15:17], reals[1], reals[5] = (1, 6), rate, 5.8
    return "\n".join(
        [
            kind,
            *["*"] * 10,
            *("".join(f"{x:10d}" for x in integers[i : i + 8]) for i in range(0, 48, 8)),
            *("".join(f"{x:15.7E}" for x in reals[i : i + 5]) for i in range(0, 50, 5)),
            "| a comment",
            "".join(f"{x:10.4E}".replace("E+0", "E+").rjust(10) for x in VALUES * 980.665),
            "",
        ]
    )


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "record.txt"

    def read(text, **options):
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return xseis.read_record(path, **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (AT2, {}),
        (HEADER + "6    0.0200    NPTS, DT\n" + BODY, {}),
        (AT2.replace(" -", "-").replace("E", "D", -1).replace("ACCDLDRATION", "ACCELERATION"), {}),
        (AT2 + " 0.0 0.0\n", {}),
        (AT2.replace("\n", "\r\n").encode("utf-16"), {}),
        (smc(), {}),
        (columns("{:.2f} {}"), {}),
        (columns("  {:.2f}\t{}", "# An earthquake\n"), {"units": "g"}),
        (columns("{:.2f};{}").replace(".", ","), {}),
        (columns("{:.2f},{}", "time_s,accel_g\n"), {}),
        (columns("{:.2f},{}", "Time (s),Acceleration (m/s2)\n", 9.80665), {}),
        (columns("{:.2f},{}", "time,acceleration\n", 980.665), {"units": "gal"}),
        (columns("{:.2f} {}", "Station 4, units: cm/sec/sec\n", 980.665), {}),
        (columns("{:.2f} {}", "Units: cm/s2\ntime acc\n", 980.665), {}),
        (columns("{:.2f},7,{}", "t,north (g),east (g)\n"), {"column": "east (g)"}),
        (columns("{:.2f} {}", "dt 0.02\n"), {}),
        (columns("{1}"), {"time_step": 0.02}),
    ],
)
def test_each_layout_gives_the_same_record(read, text, options):
    record = read(text, **options)
    np.testing.assert_allclose(record, VALUES, 1e-4)
    np.testing.assert_allclose(record["time"], 0.02 * np.arange(6))
    assert record.attrs["units"] == "g"


def test_a_workbook_is_read(tmp_path):
    table = pd.DataFrame({"Time (s)": 0.02 * np.arange(6), "Acceleration (g)": VALUES})
    table.to_excel(tmp_path / "record.xlsx", index=False)
    np.testing.assert_allclose(xseis.read_record(tmp_path / "record.xlsx"), VALUES)


def test_what_the_file_says_is_kept_and_an_assumed_unit_is_noted(read):
    assert read(AT2).attrs["title"] == "A QUAKE, 090"
    assert read(smc()).attrs["magnitude"] == 5.8
    assert not lines(read(AT2), "notes")
    for header in ("", "time acceleration\n"):
        assert "g was assumed" in lines(read(columns("{:.2f} {}", header)), "notes")[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("0 0.1\n", {}, "empty or has one point"),
        (columns("{:.2f} 0.1"), {}, "constant"),
        (columns("{:.2f} {}").replace("0.04", "0.05"), {}, "uneven time steps"),
        (columns("{:.2f},{}", "time_s,accel_g\n").replace("0.04", "0.05"), {}, "uneven time steps"),
        (columns("{:.2f} {}").replace("0.5", "O.5"), {}, "line 4: 'O.5' is not a number"),
        (columns("{:.2f} {}").replace(" 0.0\n", " O.0\n"), {}, "line 1: 'O.0' is not a number"),
        (columns("{:.2f} {}").replace(" 0.5", ""), {}, "line 4: has 1 values, not 2"),
        ("#N/A" + columns("{:.2f} {}")[4:], {}, "line 1: '#N/A' is not a number"),
        (columns("{:.2f} {} 1"), {}, "has 3 columns"),
        (columns("{:.2f} {}", scale=980), {}, "check its unit"),
        (columns("{:.2f} {}", "time velocity\n"), {}, "not acceleration"),
        (columns("{:.2f} {}", "Acceleration in mg\n"), {}, "speaks of mg"),
        (columns("{1}"), {}, "give time_step"),
        (AT2[:-16], {}, "has 5 values, but its header says 6"),
        (AT2 + " 0.1\n", {}, "has 7 values"),
        (AT2.replace(".0200", ".0000"), {}, "line 4: must give"),
        (AT2.replace(".5000000E+00", "************"), {}, "line 5"),
        (AT2.replace("ACCELERATION IN UNITS OF G", "VELOCITY IN CM/S"), {}, "not acceleration"),
        (AT2, {"units": "cm/s2"}, "states that it is in g"),
        (AT2, {"time_step": 0.01}, "has a time step of 0.02"),
        (AT2, {"units": "furlong"}, "not a unit"),
        (smc("3 VELOCITY"), {}, "not acceleration"),
        (smc(rate=1.7e38), {}, "no sampling rate"),
    ],
)
def test_bad_files_are_refused_by_name(read, text, options, message):
    with pytest.raises(xseis.InputError, match=rf"record\.txt: .*{message}"):
        read(text, **options)


@seeded
@given(
    st.sampled_from([AT2, smc(), columns("{:.2f} {}"), columns("{:.2f},{}", "t,a (g)\n")]),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text('0123456789 .,-+eE#\n\t;"x', max_size=6),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, text, place, cut, junk):
    at = int(place * len(text))
    with contextlib.suppress(xseis.InputError):
        record = read(text[:at] + junk + text[at + cut :])
        assert np.isfinite(record).all()
        assert (record["time"].diff("time") > 0).all()


@seeded
@given(
    st.lists(st.floats(-5, 5), max_size=20),
    st.sampled_from([0.02, 0.005, 1 / 256, 1 / 300, 0.00025]),
    st.sampled_from(["a.AT2", "a.csv"]),
    st.text(max_size=30) | st.just("NPTS= 2, DT= 1"),
)
def test_written_records_read_back(tmp_path_factory, values, step, name, title):
    record = make_record([0.1, -0.1, *values], step).assign_attrs(title=title)
    path = tmp_path_factory.getbasetemp() / name
    xseis.write_record(record, path)
    xr.testing.assert_allclose(xseis.read_record(path), record, rtol=1e-7, atol=1e-90)


def test_failed_records_are_marked_and_nothing_is_overwritten_unasked(tmp_path):
    record = make_record(VALUES, 0.02)
    records = xseis.stack_records([xseis.stack_records({"h1": record, "../v": -record})], "set")
    group = xr.Dataset({"acceleration": records, "accepted": ("component", [True, False])})
    paths = xseis.write_records(group.chunk(), tmp_path / "out")
    assert [path.name for path in paths] == ["set0_h1.AT2", "set0_..-v_FAILED.AT2"]
    assert xseis.read_record(paths[1]).attrs["title"].startswith("FAILED ACCEPTANCE")
    np.testing.assert_allclose(xseis.read_record(paths[1]), -VALUES)
    with pytest.raises(xseis.InputError, match="exists already"):
        xseis.write_records(group, tmp_path / "out")
    group["accepted"] = ~group["accepted"]
    paths = xseis.write_records(group, tmp_path / "out", overwrite=True)
    assert set((tmp_path / "out").iterdir()) == set(paths)


def test_a_bad_record_leaves_no_files(tmp_path):
    records = xseis.stack_records([make_record(VALUES, 0.02)] * 2)
    records[1, 3] = np.nan
    with pytest.raises(xseis.InputError, match=r"h2\.csv: .*missing"):
        xseis.write_records(records.chunk(), tmp_path, format="csv")
    with pytest.raises(xseis.InputError, match="at2 or csv"):
        xseis.write_record(records[0], tmp_path / "a.smc")
    assert not list(tmp_path.iterdir())
