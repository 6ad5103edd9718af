import contextlib
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from xseis import InputError
from xseis.io import delimited
from xseis.io.cells import parse_number
from xseis.io.table import Column, read_table

COLUMNS = [
    Column("thickness", "length", blanks=True),
    Column("vs", "velocity", ("shear-wave velocity",)),
    Column("damping", "ratio", required=False),
    Column("name", text=True, required=False),
]
PLAIN = "thickness_m,vs_m_s,damping_pct\n2.5,180,2\n12,1250,1.5\n,2800,0.5\n"
HEADER, BODY = PLAIN.split("\n", 1)
ROWS = [
    ["Thickness (m)", "Vs (m/s)", "Damping (%)"],
    [2.5, 180, 2],
    [12, 1250, 1.5],
    [None, 2800, 0.5],
]
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
reusing_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def assert_plain(table):
    np.testing.assert_allclose(table["thickness"], [2.5, 12, np.nan])
    np.testing.assert_allclose(table["vs"], [180, 1250, 2800])
    np.testing.assert_allclose(table["damping"], [0.02, 0.015, 0.005])


ORDINARY = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "pipes": "| thickness_m | vs_m_s | damping_pct |\n|---|---|---|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines()),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250").replace("2800", "2.800,0"),
    "thousands spaces": GERMAN.replace("1250", "1\u00a0250"),
    "thousands commas": PLAIN.replace("1250", '"1,250"'),
    "quoted decimal commas": HEADER + '\n"2,5",180,2\n12,1250,"1,5"\n,2800,"0,5"\n',
    "one mark a column": GERMAN.replace("2,5", "2.5e0"),
    "sep line": "sep=;\n" + GERMAN,
    "titles": 'Boring B-1, Vs profile,,\nVs30 (m/s),420,\n# a 5" casing\n,,\n' + PLAIN,
    "group row": "Geometry,Dynamic,\n" + PLAIN,
    "units row": "Thickness,Vs,Damping\n(m),[m/sec],%\n" + BODY,
    "split header": "Thickness,Shear-wave,Damping\n,velocity,\nm,m/s,%\n" + BODY,
    "header with a symbol": 'THICKNESS [M],"Shear-wave velocity, Vs\n(m/s)",Damping in %\n' + BODY,
    "commented header": "# " + PLAIN,
    "blank rows": PLAIN.replace("\n", "\n,,\n  \n"),
    "subheading": PLAIN.replace("12,", "Weathered rock,,\n12,"),
    "header on each page": PLAIN.replace("12,", HEADER + "\n12,"),
    "notes": PLAIN + "\nNotes:\n1. Vs is from 2 borings, 2019\nSource: report, 2012\n* estimated\n",
    "numbered notes": PLAIN + ",,\n1,Values are from the field log,\n",
    "row commented out": PLAIN.replace("12,", "#7,300,2\n12,"),
    "rows called #1": f"name,{HEADER}\n#1,2.5,180,2\n#2,12,1250,1.5\n#3,,2800,0.5\n",
    "names like notes": f"name,{HEADER}\n(a),2.5,180,2\nSource: B,12,1250,1.5\n*,,2800,0.5\n",
    "total": PLAIN + "Total,,4\n",
    "fortran": HEADER + "\n2.5D+00,1.8E2,2.\n.12d2,+1250,15.0-001\nn/a,2.8×10³,5 x 10^-1\n",
    "units in cells": "thickness,vs,damping\n2.5 m,180 m/s,2%\n12m,1.25 km/s,1.5 %\n-,2800 m/s,.5%",
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "index column": ",thickness_m,vs_m_s,damping_pct\n0,2.5,180,2\n1,12,1250,1.5\n2,,2800,0.5\n",
    "end-of-line comment": PLAIN.replace("180,2", "180,2,# fill"),
    "spaces": PLAIN.replace("\n,", "\n-,").replace(",", " "),
    "spaces with a comment sign": "# " + PLAIN.replace("\n,", "\nnan,").replace(",", " "),
    "spaces with decimal commas": GERMAN.replace("\n;", "\n-;").replace(";", "  "),
    "aligned": """\
Boring 1 of 2
Thickness (m)   Vs (m/s)   Damping (%)
-------------   --------   -----------
          2.5        180           2.0
         12.0       1250           1.5
                    2800           0.5
Values are from the 2019 field log
""",
    "aligned with units": """\
Name         Thickness   Shear-wave velocity   Damping
             (m)         (m/s)                 (%)
Soft clay    2.5         180                   2
Dense sand   12          1250                  1.5
Rock                     2800                  0.5
""",
    "two units": "thickness_m,thickness_ft,vs_m_s,damping_pct\n"
    "2.5,8.2,180,2\n12,39,1250,1.5\n,,2800,.5",
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files(write, name):
    assert_plain(read_table(write(ORDINARY[name]), COLUMNS))


REFUSED = {
    "empty": ("", "is empty"),
    "no rows": (HEADER, "no rows"),
    "no header": (BODY, "no column for thickness"),
    "no unit": (PLAIN.replace("vs_m_s", "Vs"), r"row 1: 'Vs' has no unit.*units=\{vs ="),
    "odd unit": (PLAIN.replace("vs_m_s", "Vs (mph)"), "'mph' is not a unit"),
    "two units": (HEADER + "\nft,m/s,%\n" + BODY, "in m and in ft"),
    "two columns": ("thickness_m,vs_m_s,Vs (m/s)\n1,200,201\n", r"columns=\{vs ="),
    "1,000": ('thickness_m,vs_m_s\n5,"1,000"\n', r"row 2: '1,000' could be 1000 or 1.*decimal="),
    "1.000": ("thickness_m;vs_m_s\n5;1.250\n", "could be 1.25 or 1250"),
    "1.000 among tabs": ("thickness_m\tvs_m_s\n5\t800\n5\t1.250\n", "could be 1.25 or 1250"),
    "two marks": ("thickness_m;vs_m_s\n2.5;200\n3,5;300\n", "decimal point, but '3,5' in row 3"),
    "unquoted comma": (PLAIN.replace("1250", "1,250"), "row 3: .* has 4 cells"),
    "unquoted comma before a blank": (PLAIN.replace("1250,1.5", "1,250,"), "row 3: .* 4 cells"),
    "typing mistake": (PLAIN.replace("1250", "125O"), "row 3: 'vs_m_s' is '125O'"),
    "mistake in the last row": (PLAIN + "oops,3000\n", "row 5: 'thickness_m' is 'oops'"),
    "range": (PLAIN.replace("1250", "100-200"), "row 3: .* not a number"),
    "error value": (PLAIN.replace("12,", "#REF!,"), "row 3: .*#REF!"),
    "row of error values": (PLAIN + "#REF!,#REF!,#REF!\n", "row 5: .*#REF!"),
    "overflow": (PLAIN.replace("1250", "1e999"), "row 3: .* too large"),
    "missing value": (PLAIN.replace("1250", ""), "row 3: 'vs_m_s' has no value"),
    "other separator": (PLAIN.replace("12,1250,1.5", "12;1250;1.5"), "row 3"),
    "second table": (PLAIN + "\ndepth_m,vp_m_s,q\n1,2,3\n", "row 6: .* interrupts"),
    "name or comment": (f"name,{HEADER}\n#1 sand,2,180,2\nrock,,900,1\n", "row or a comment"),
    "total among the rows": (f"name,{HEADER}\nSum,2,180,2\nrock,,900,1\n", "row 2: .* interrupts"),
    "earlier table": ("thickness_m,vs_m_s\n1,200\n2,300\n\n" + PLAIN, "row 1: .* another in row 5"),
    "open quote": (PLAIN.replace("180,2", '180,"2'), "row 2: a quotation mark"),
    "short line": (PLAIN.replace(",", " "), "row 4: .* write - for an empty cell"),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old \.xls"),
    "damaged workbook": (b"PK\x03\x04 and no more", "damaged workbook"),
    "one long line": ("x" * 1_100_000, "a line of over"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_cause(write, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        table = read_table(write(content), COLUMNS)
        table["thickness"], table["vs"]


def test_options_settle_what_the_file_does_not(write):
    path = write('case,h,best\nlow,5,"1,000"\nHigh,5,"1,500"\n')
    options = {"columns": {"thickness": "h", "vs": "best"}, "units": {"vs": "ft/s"}}
    table = read_table(path, COLUMNS, decimal=".", where={"case": "high"}, **options)
    assert (table["vs"].tolist(), table.rows.tolist()) == ([1500 * 0.3048], [3])
    assert read_table(path, COLUMNS, decimal=",", **options)["vs"][0] == 0.3048


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": {"vs": "ft/s"}}, "in m/s and in ft/s"),
        ({"units": {"vss": "ft/s"}}, "did you mean 'vs'"),
        ({"columns": {"vs": "vs_ms2"}}, "did you mean 'vs_m_s'"),
        ({"where": {"vs_m_s": 3}}, "no row has"),
        ({"sheet": "a"}, "not a workbook"),
        ({"decimal": ";"}, "decimal must be"),
        ({"decimal": ","}, "row 2: '2.5' is not a number with the decimal mark"),
    ],
)
def test_wrong_options(write, options, message):
    with pytest.raises(InputError, match=message):
        assert_plain(read_table(write(PLAIN), COLUMNS, **options))


def test_too_many_lines_or_cells(write, monkeypatch):
    monkeypatch.setattr(delimited, "MAXIMUM_CELLS", 20)
    for separator in " ,":
        with pytest.raises(InputError, match="over 20 cells"):
            read_table(write(f"1{separator}" * 30), COLUMNS)
    monkeypatch.setattr(delimited, "MAXIMUM_LINES", 3)
    with pytest.raises(InputError, match="over 3 lines"):
        read_table(write(PLAIN), COLUMNS)


def test_workbook_sheets(workbook):
    offset = [[], *([None, *row] for row in ROWS)]
    path = workbook({"Notes": [["Thickness", "Vs"], ["of each layer", "measured"]], "B-1": offset})
    table = read_table(path, COLUMNS)
    assert_plain(table)
    assert table.place(0) == "sheet 'B-1', row 3"
    path = workbook({"B-1": ROWS[:2], "B-2": ROWS})
    with pytest.raises(InputError, match=r"'B-1', 'B-2' each hold.*sheet="):
        read_table(path, COLUMNS)
    assert_plain(read_table(path, COLUMNS, sheet="b-2"))
    assert_plain(read_table(path, COLUMNS, sheet=2))
    with pytest.raises(InputError, match="did you mean 'B-2'"):
        read_table(path, COLUMNS, sheet="B2")


def test_a_cell_shown_as_a_percentage_is_one(workbook):
    def edit(book):
        book["a"]["C2"], book["a"]["C2"].number_format = 0.02, "0.0%"
        book["a"]["C3"].number_format = '0.0"%"'

    assert_plain(read_table(workbook({"a": ROWS}, edit), COLUMNS))


def test_merged_cells_hold_for_each_row(workbook):
    path = workbook({"a": ROWS}, lambda book: book["a"].merge_cells("C3:C4"))
    assert read_table(path, COLUMNS)["damping"].tolist() == [0.02, 0.015, 0.015]


def test_a_formula_without_a_result_is_not_a_blank(workbook):
    with pytest.raises(InputError, match=r"row 2: .* formula with no stored result"):
        read_table(workbook({"a": [ROWS[0], [1, 200, "=1+1"]]}), COLUMNS)["damping"]


def test_a_far_cell_costs_little(workbook):
    path = workbook({"a": ROWS}, lambda book: book["a"].cell(50_000, 16_384, "x"))
    assert_plain(read_table(path, COLUMNS))


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, change(content) if name == member else content)
    return path


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 20_000_000, "expands to 19 MiB"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "declares XML entities"),
        (lambda xml: xml.replace(b'<row r="4"', b'<row r="999999999999"'), "spans over"),
        (
            lambda xml: xml.replace(
                b"</sheetData>",
                b'</sheetData><mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>',
            ),
            "spans over",
        ),
    ],
    ids=["expansion", "entities", "row number", "merged"],
)
def test_workbook_limits(workbook, change, message):
    with pytest.raises(InputError, match=message):
        read_table(rewrite(workbook({"a": ROWS}), "xl/worksheets/sheet1.xml", change), COLUMNS)


@given(st.floats(-1e12, 1e12), st.sampled_from(["{!r}", "{:.17e}", "{:.17E}", "{:,.20f}"]))
def test_numbers_read_back_with_either_mark(value, form):
    written = form.format(value)
    expected = float(written.replace(",", ""))
    assert parse_number(written.replace("E", "D")).with_point == expected
    assert parse_number(written.translate(str.maketrans(".,", ",."))).with_comma == expected


@reusing_folder
@given(
    st.lists(st.tuples(*[st.floats(1e-6, 1e6)] * 2), min_size=1, max_size=6),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_dialect_reads_back(write, rows, dialect, encoding):
    lines = [[f"{value:.16e}".replace(".", dialect[1]) for value in row] for row in rows]
    text = "\r\n".join(map(dialect[0].join, [["thickness_m", "vs_m_s"], *lines]))
    table = read_table(write("Forage é\r\n" + text, encoding=encoding), COLUMNS)
    assert list(zip(table["thickness"], table["vs"], strict=True)) == rows


@reusing_folder
@given(st.text('0123456789.,;\t\n "#e-%m()', max_size=60))
def test_noise_never_crashes(write, noise):
    with contextlib.suppress(InputError):
        table = read_table(write(f"{HEADER}\n{noise}"), COLUMNS)
        assert np.isfinite(table["vs"]).all()
