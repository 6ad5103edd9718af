import re

from xseis.cli.main import main
from xseis.verification import soil_hazard


def verify(monkeypatch, tmp_path, **cases):
    monkeypatch.setattr("xseis.verification.case.discover", lambda package: cases)
    monkeypatch.chdir(tmp_path)
    status = main(["verify"])
    (record,) = tmp_path.glob("xseis-verification-*.md")
    return status, record.read_text()


def test_a_sound_installation_gets_a_dated_pass(monkeypatch, tmp_path):
    status, record = verify(monkeypatch, tmp_path, urs=soil_hazard.case_uniform_reliability_spectra)
    assert status == 0
    assert "**Result: PASS.** 2 of 2" in record
    assert re.search(r"Date: \d{4}-\d\d-\d\dT", record)


def test_a_wrong_formula_a_crash_and_an_empty_case_each_fail(monkeypatch, tmp_path):
    urs = soil_hazard.urs
    monkeypatch.setattr(soil_hazard, "urs", lambda uhs: 1.02 * urs(uhs))
    cases = {
        "urs": soil_hazard.case_uniform_reliability_spectra,
        "crash": lambda: 1 / 0,
        "empty": list,
    }
    status, record = verify(monkeypatch, tmp_path, **cases)
    assert status == 1
    assert "**Result: FAIL.** 0 of 4" in record
    assert "ZeroDivisionError" in record
