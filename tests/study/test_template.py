import re

import openpyxl
import pytest

import xseis
from xseis import InputError
from xseis.cli.main import main
from xseis.study.template import write_template


def test_the_sample_runs_and_says_that_it_is_one(tmp_path):
    assert main(["init", str(tmp_path / "new/site")]) == 0
    study = tmp_path / "new/site/study.toml"
    study.write_text(study.read_text().replace("realizations = 30", "realizations = 3"))
    results = xseis.run_study(study, tmp_path / "out.zarr")
    assert list(results.children) == ["rock", "site", "soil", "design"]
    assert (results["design/gmrs"] > 0).all()
    assert sum("SAMPLE" in caveat for caveat in xseis.caveats(results)) == 2

    xseis.export_study(results, tmp_path / "out")
    read = xseis.read_amplification(tmp_path / "out/site.median_factor.csv")
    for name in ("median_factor", "sigma_ln"):
        written = results["site"][name].transpose(*read[name].dims)
        assert read[name].values == pytest.approx(written.values, rel=1e-12, nan_ok=True)


def test_every_commented_key_is_valid(tmp_path):
    study, hazard, _ = write_template(tmp_path)
    book = openpyxl.Workbook()
    for name, text in {
        "Hazard": hazard.read_text(),
        "Profile": "Depth to top (ft),Vs (ft/s)\n0,1200\n60,9200",
    }.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "site.xlsx")
    for name in ("first.csv", "second.csv"):
        (tmp_path / name).write_text(hazard.read_text())
    (tmp_path / "vh_ratio.csv").write_text("Frequency (Hz),V/H\n0.1,0.75\n100,1.15\n")

    original = study.read_text()
    choices = re.findall(r"^# ((\w+) = .*|\[site\.spid\])$", original, re.MULTILINE)
    assert len(choices) == 5
    for line, key in choices:
        text = re.sub(rf"^{key} = .*\n", "", original, flags=re.MULTILINE)
        study.write_text(text.replace(f"# {line}", line))
        assert "gmrs" in xseis.run_study(study)["design"]


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "profile.csv").write_text("mine")
    with pytest.raises(InputError, match=r"profile\.csv: exists already"):
        write_template(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
