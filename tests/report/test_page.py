import base64
import gzip
import html
import io
import json
import re

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.report.conftest import MARKUP
from xseis.cli.main import main
from xseis.report.blocks import number, tabulate


def text_of(page):
    return page.read_text(encoding="utf-8")


def table_rows(page, caption):
    body = re.search(rf"{caption}.*?<tbody>(.*?)</tbody>", text_of(page), re.S).group(1)
    cells = (re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in body.split("</tr>")[:-1])
    return [[html.unescape(cell) for cell in row] for row in cells]


def test_every_stage_is_shown_and_results_come_first(every_stage):
    results, page = every_stage
    text = text_of(page)
    order = re.findall(r'<section id="([\w-]+)"', text)
    assert {f"stage-{name}" for name in results.children} < set(order)
    assert len(results.children) == 8
    assert order[:2] == ["results", "stage-design"]
    main_parts = [name for name in order if "-" not in name]
    assert main_parts == ["results", "warnings", "inputs", "methods", "provenance", "tables"]
    assert "No values to draw" not in "".join(
        base64.b64decode(image).decode() for image in re.findall(r'base64,([^"]+)', text)
    )
    assert not re.search(r'(?:src|href)="(?!data:|#)', text)


def test_every_caveat_method_and_hash_is_on_the_page(every_stage):
    results, page = every_stage
    words = html.unescape(re.sub("</?code>", "`", text_of(page)))
    methods = [
        line
        for node in results.children.values()
        for line in node.attrs.get("methods", "").splitlines()
    ]
    caveats = [re.sub(r"^[a-z]+: ", "", caveat) for caveat in xseis.caveats(results)]
    hashes = json.loads(results.attrs["input_hashes"]).values()
    assert methods and caveats and hashes
    for line in [*methods, *caveats, *hashes, results.attrs["study"]]:
        assert line in words


def test_records_that_fail_are_announced(every_stage):
    _, page = every_stage
    assert "Time histories: 2 of 2 FAIL" in text_of(page).partition("<main>")[0]
    rows = {row[0]: row[1:] for row in table_rows(page, "Acceptance by")}
    assert rows["Lowest frequency compared (Hz)"] == ["≤ 0.1", "0.5000", "0.5000", "FAIL: h1, h2"]
    assert rows["Time step (s)"][-1] == "pass"


def test_the_uhs_table_meets_the_closed_form(two_sites):
    # The mean rate is 3.6e-6 / Sa² at the dam, and 40 times that at the plant at 10 Hz.
    rows = table_rows(two_sites[1], r"Table 2\.</b> Mean uniform hazard spectra")
    assert rows[0] == ["Dam", "1", "0.190", "0.600", "1.90"]
    assert rows[2][:2] == ["Dam", "PGA"]
    assert rows[4] == ["Plant", "10", "1.20", "–", "–"]


def test_downloads_hold_every_digit(two_sites):
    results, page = two_sites
    found = dict(re.findall(r'data-name="([^"]+)" data-content="([^"]+)"', text_of(page)))
    content = gzip.decompress(base64.b64decode(found["design.spectra.csv"]))
    frame = pd.read_csv(
        io.BytesIO(content), converters={"gmrs (g)": lambda text: float(text or "nan")}
    )
    gmrs = results["design"]["gmrs"].transpose("site", "frequency").values.ravel()
    np.testing.assert_array_equal(frame["gmrs (g)"], gmrs)
    assert b"'=1+1" in gzip.decompress(base64.b64decode(found["rock.hazard.csv"]))


def test_names_stay_text(two_sites):
    text = text_of(two_sites[1])
    assert MARKUP not in text and "<b>bold" not in text
    assert MARKUP in html.unescape(text)


def test_the_command_writes_the_chosen_site(two_sites, tmp_path, capsys):
    store, page = str(two_sites[1].with_name("study.zarr")), tmp_path / "plant.html"
    assert main(["report", store, "--out", str(page), "--site", "Plant"]) == 0
    assert "of site Plant" in text_of(page) and "<dd>no value</dd>" in text_of(page)
    assert table_rows(page, "Design spectra.</span>")[0][0] == "Plant"
    assert "of site Dam" in text_of(two_sites[1])
    before = page.read_bytes()
    assert main(["report", store, "--out", str(page), "--site", "Plan"]) == 2
    assert "did you mean 'Plant'" in capsys.readouterr().err
    assert page.read_bytes() == before


def test_only_a_web_page_is_replaced(two_sites, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(xseis.InputError, match=r"ends in \.html"):
        xseis.write_report(two_sites[0], tmp_path / "study.toml")
    with pytest.raises(xseis.InputError, match="does not exist"):
        xseis.write_report(two_sites[0], tmp_path / "none" / "report.html")
    with pytest.raises(xseis.InputError, match="whole study"):
        xseis.write_report(two_sites[0]["rock"], tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_run_writes_the_report(two_sites, tmp_path):
    study = two_sites[1].with_name("study.toml")
    page = tmp_path / "report.html"
    assert main(["run", str(study), "--out", str(tmp_path / "x.zarr"), "--report", str(page)]) == 0
    assert table_rows(page, "Design spectra.</span>") == table_rows(
        two_sites[1], "Design spectra.</span>"
    )


def test_a_million_branches_are_not_all_read(two_sites, tmp_path, monkeypatch):
    monkeypatch.setattr("xseis.plot.selection._MOST_BYTES_READ", 20e6)
    rock = two_sites[0]["rock"].to_dataset().isel(site=0, drop=True).drop_dims("branch").compute()
    count, read = 1_000_000, []

    def block(part, block_id):
        read.append(block_id[0])
        return part * rock["mean_hazard"].values

    ones = dask.array.ones((count, *rock["mean_hazard"].shape), chunks=(10_000, -1, -1))
    rock["hazard"] = ("branch", "frequency", "amplitude"), ones.map_blocks(block, meta=np.ones(()))
    rock = rock.assign_coords(
        branch=np.arange(count),
        weight=("branch", np.full(count, 1 / count)),
        parity=("branch", np.arange(count) % 2),
    )
    xseis.write_report(xr.DataTree.from_dict({"rock": rock}), tmp_path / "report.html")
    assert 1 < len(read) < 10
    assert (tmp_path / "report.html").stat().st_size < 2e6
    data = re.search(r'application/json">(.*?)</script>', text_of(tmp_path / "report.html"))
    branches = json.loads(data.group(1))["branches"]
    assert branches["total"] == count and len(branches["weights"]) == 500
    assert branches["nodes"][0]["choices"] == ["0", "1"]


def test_a_study_with_no_values_and_an_unknown_stage(two_sites, tmp_path):
    groups = {name: node.to_dataset().compute() for name, node in two_sites[0].children.items()}
    for name, group in groups.items():
        floats = [key for key in group if group[key].dtype == float]
        groups[name] = group.assign({key: group[key].where(False) for key in floats})
    groups["later"] = xr.Dataset({"answer": ("item", [1.5])}, attrs={"summary": "answer"})
    xseis.write_report(xr.DataTree.from_dict(groups), tmp_path / "report.html")
    assert table_rows(tmp_path / "report.html", "Design spectra.</span>")[0] == [
        "Dam",
        "1",
        "–",
        "–",
    ]
    assert table_rows(tmp_path / "report.html", "Answer") == [["0", "1.50"]]


def test_a_shortened_table_says_so():
    group = xr.Dataset(
        {"sa": (("site", "frequency"), np.ones((50, 7)))}, {"frequency": range(1, 8)}
    )
    table = tabulate("x", "", group, ["sa"], down=["frequency"], most_rows=30)
    assert len(table.rows) == 28 and table.remark == "Shows 4 of the 50 sites."
    assert gzip.decompress(base64.b64decode(table.download.content)).count(b"\n") == 351


@given(st.floats(1e-30, 1e30), st.sampled_from([-1, 1]))
def test_numbers_have_three_figures(size, sign):
    text = number(sign * size).replace(",", "")
    assert float(text) == float(f"{sign * size:.2e}")
    digits = text.partition("E")[0].lstrip("-0.").replace(".", "")
    assert len(digits) == 3 or (digits[3:].strip("0") == "" and "." not in text)


@pytest.mark.parametrize(
    ("value", "text"), [(0.1, "0.100"), (0.09996, "0.100"), (999.6, "1,000"), (2e-5, "2.00E-05")]
)
def test_numbers_keep_their_zeros(value, text):
    assert number(value) == text
