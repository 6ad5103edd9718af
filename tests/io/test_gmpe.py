import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis

HEADER = "frequency_hz,c1,c2,c4,c6,c7,c10,sigma_ln\n"
ROW = "1,-1.8,0.8,3,-2.4,0.14,-0.36,0.5\n"
MEDIANS = """period_s,magnitude,rrup_km,median (cm/s2),sigma
1,5,10,98.0665,0.7
1,7,10,392.266,0.5
1,5,100,9.80665,0.7
1,7,100,39.2266,0.5
"""


def read(folder, text):
    (folder / "mine.csv").write_text(text, encoding="utf-8")
    return xseis.read_gmpe(folder / "mine.csv")


def predict(model):
    return xseis.ground_motion(model, magnitude=[5, 7], rjb=[1, 99], pgv=True)


@pytest.mark.parametrize("name", ["NUREG6769_wus_rock", "SouthCarolina_double_corner"])
def test_round_trip(tmp_path, name):
    xseis.write_gmpe(name, tmp_path / "model.csv")
    xr.testing.assert_equal(predict(xseis.read_gmpe(tmp_path / "model.csv")), predict(name))


def test_one_model_of_a_published_table():
    path = xseis.dataset_path("srs2005/silva2004_table_3a-7_coefficients.csv")
    model = xseis.read_gmpe(path, where={"model": "double_corner"})
    xr.testing.assert_equal(predict(model), predict("SouthCarolina_double_corner"))
    with pytest.raises(xseis.InputError, match="row 30: an earlier row has the same frequency"):
        xseis.read_gmpe(path)


def test_table_of_medians(tmp_path):
    model = read(tmp_path, MEDIANS)
    motion = xseis.ground_motion(model, 1, magnitude=6, rrup=1000**0.5)
    assert model.name == "mine"
    assert motion["median_sa"] == pytest.approx(0.2 / 10**0.5)
    assert motion["sigma_ln"] == pytest.approx(0.6)


def test_a_prediction_is_a_table_of_medians():
    table = xseis.ground_motion("Campbell2003", [1, 5], magnitude=[5, 6], rrup=[0, 10, 20])
    again = xseis.ground_motion(table, magnitude=[5, 6], rrup=[0, 10, 20])
    xr.testing.assert_allclose(again, table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace("c7", "x") + ROW, "no column 'c7'"),
        (HEADER.replace("\n", ",c3\n") + ROW.replace("\n", ",0.1\n"), "row 2: c3 is not zero"),
        (HEADER + ROW.replace("0.5", "-0.5"), "row 2: sigma"),
        (HEADER + ROW.replace("0.8", ""), "row 2"),
        (MEDIANS.replace("rrup_km", "distance_km"), "which distance"),
        (MEDIANS.replace("1,7,100,39.2266,0.5\n", ""), "no row for magnitude 7, rrup 100, 1 Hz"),
        (MEDIANS.replace("9.80665", "-2.3"), "row 4: the median must be positive"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(xseis.InputError, match=rf"mine\.csv.*{message}"):
        read(tmp_path, text)


def test_only_the_right_form_is_written(tmp_path):
    with pytest.raises(xseis.InputError, match="does not have the form"):
        xseis.write_gmpe("Campbell2003", tmp_path / "model.csv")
    assert not list(tmp_path.iterdir())


@given(
    st.sampled_from([HEADER + ROW, MEDIANS]), st.integers(0, 140), st.text("0,.-e\n x", max_size=3)
)
def test_damage_is_read_or_refused(tmp_path_factory, text, position, damage):
    try:
        model = read(
            tmp_path_factory.mktemp("gmpe"), text[:position] + damage + text[position + 1 :]
        )
    except xseis.InputError as error:
        assert "mine.csv" in str(error)
    else:
        assert np.isfinite(model.evaluate(model.frequency, magnitude=6, rjb=20, rrup=20)).all()
