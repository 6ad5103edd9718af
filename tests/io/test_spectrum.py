import numpy as np
import pandas as pd
import pytest

from xseis import PGA, InputError, read_spectrum, read_vh_ratio
from xseis.core.datasets import dataset_path

GMRS = dataset_path("pseg/table_2.5.2-24_gmrs.csv")


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,sa_g\nPGA,0.2\n5,0.5\n1,0.1\n",
        "Period (s),Design spectrum (g),Ratio\n0,0.2,1\n0.2,0.5,2.5\n1,0.1,0.5\n",
        "T,My target\ns,%g\nPGA,20\n0.2,50\n1.0,10\n",
        "imt,period_s,psa_m_s2\nPGA,,1.96133\nSA,0.2,4.903325\nSA,1,0.980665\nPGV,,9\n",
    ],
)
def test_spectrum(write, text):
    spectrum = read_spectrum(write(text))
    assert spectrum["frequency"].values.tolist() == [1, 5, PGA]
    np.testing.assert_allclose(spectrum, [0.1, 0.5, 0.2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequency_hz,Target\n1,0.1\n", r"no unit.*units=\{sa ="),
        ("frequency_hz,Mine\n1,0.1\n", "no unit"),
        ("frequency_hz,sa_g\n1,0.1\n1,0.2\n", "row 3: 1 Hz was given already"),
        ("frequency_hz,sa_g\n1,0.1\n2,\n3,0.2\n", "row 3: .* no value"),
        ("frequency_hz,sa_g\n1,-0.1\n", "row 2: .* must be positive"),
        ("frequency_hz,period_s,sa_g\n5,5,0.1\n", "row 2: the frequency is not 1 / period"),
        ("x,sa_g\n1,0.1\n", "no column of frequencies"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_spectrum(write(text))


def test_choice_of_column():
    printed = pd.read_csv(GMRS)
    with pytest.raises(InputError, match='column="horizontal_gmrs_g"'):
        read_spectrum(GMRS)
    vertical = read_spectrum(GMRS, column="vertical_gmrs_g")
    np.testing.assert_allclose(vertical, printed["vertical_gmrs_g"])
    np.testing.assert_allclose(read_vh_ratio(GMRS), printed["v_over_h"])


def test_uniform_hazard_spectra(write):
    path = dataset_path("pseg/table_2.5.2-23_soil_uhrs.csv")
    spectra = read_spectrum(path, where={"statistic": "mean"})
    assert spectra["aef"].values.tolist() == [1e-4, 1e-5, 1e-6]
    assert spectra.sel(frequency=25).values.tolist() == [0.313, 0.836, 1.59]
    long = read_spectrum(write("frequency_hz,aef,sa_g\n1,1e-4,0.1\n1,1e-5,0.3\n"))
    assert long.sel(aef=1e-5).item() == 0.3
    by_years = read_spectrum(write("T (s),2% in 50 yr (g),10000 yr (g)\n1,0.1,0.2\n"))
    np.testing.assert_allclose(1 / by_years["aef"], [2474.9, 10000], rtol=1e-4)


def test_openquake(cases):
    path = cases / "formats/openquake/exports/hazard_uhs-mean.csv"
    spectra = read_spectrum(path)
    np.testing.assert_allclose(spectra.squeeze(), pd.read_csv(path, skiprows=1).iloc[:, 2:])
    np.testing.assert_allclose(spectra["aef"], -np.log([0.99, 0.9, 0.8]) / 50)
    assert "highest level" in spectra.attrs["notes"]
    assert read_spectrum(path, site=1)[0, 1] == 4.208834e-01


@pytest.mark.parametrize(
    "text",
    [
        "Freq (Hz),PGA > 0.5 g,PGA ≤ 0.2 g,0.2 - 0.5 g\n1,0.9,0.7,0.8\n10,1.3,1.1,1.2\n",
        "frequency_hz,pga_min_g,pga_max_g,V/H\n"
        "1,,0.2,0.7\n10,,0.2,1.1\n1,0.2,0.5,0.8\n10,0.2,0.5,1.2\n1,0.5,,0.9\n10,0.5,,1.3\n",
    ],
)
def test_ratios_by_pga(write, text):
    ratio = read_vh_ratio(write(text))
    assert ratio.dims == ("frequency", "pga_bin")
    assert ratio.values.tolist() == [[0.7, 0.8, 0.9], [1.1, 1.2, 1.3]]
    assert ratio["pga_min"].values.tolist() == [0, 0.2, 0.5]
    assert ratio["pga_max"].values.tolist() == [0.2, 0.5, np.inf]
    with pytest.raises(InputError, match="overlap or leave a gap"):
        read_vh_ratio(write(text.replace("0.2 -", "0.3 -").replace("0.2,0.5", "0.3,0.5")))
