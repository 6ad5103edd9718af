import numpy as np
import pandas as pd
import pytest

from xseis import PGA, InputError, read_amplification
from xseis.core.datasets import dataset_path

LONG = """\
frequency_hz,sa_g,median_factor,sigma_ln
1,0.1,1.5,0.2
1,1,1.2,0.25
10,0.1,2,0.3
10,1,0.8,0.35
"""


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        LONG.replace("sa_g,median_factor,sigma_ln", "Rock SA (g),Median AF,Sigma ln(AF)"),
        "Freq (Hz),Median 0.1 g,Median 1 g,Sigma 0.1 g,Sigma 1 g\n1,1.5,1.2,.2,.25\n10,2,.8,.3,.35",
        "SA (g),AF 1 Hz,σ 1 Hz,AF 10 Hz,σ 10 Hz\n0.1,1.5,0.2,2,0.3\n1,1.2,0.25,0.8,0.35",
        "#,,,vs30_ref=760\nampcode,level,SA(1.0),SA(0.1),sigma_SA(1.0),sigma_SA(0.1)\n"
        "A,0.1,1.5,2,0.2,0.3\nA,1,1.2,0.8,0.25,0.35",
    ],
)
def test_layouts(write, text):
    table = read_amplification(write(text)).sel(frequency=[1, 10], amplitude=[0.1, 1])
    assert table["median_factor"].values.tolist() == [[1.5, 1.2], [2, 0.8]]
    assert table["sigma_ln"].values.tolist() == [[0.2, 0.25], [0.3, 0.35]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("sigma_ln", "other"), "no column for sigma_ln"),
        (LONG.replace("median_factor", "Mean AF"), "no column for median_factor"),
        (LONG.replace("sa_g", "PGA (g)"), "amplitude"),
        (LONG.replace("sa_g", "Input"), "row 3: 1 Hz was given at this level already"),
        (LONG.replace("0.8", "-0.8"), "row 5: .* must be positive"),
        (LONG.replace("0.35", "-0.35"), "row 5: .* cannot be negative"),
        (LONG.replace("0.35", ""), "row 5: .* no value"),
        ("f_hz,af_1e-4,af_1e-5,sigma_1e-4\n1,2,1.5,0.2\n", "a median and a sigma at each"),
        ("ampcode,PGA,sigma_PGA\nA,1,.1\nB,2,.1\n", "2 site classes"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_amplification(write(text))


def test_branches_on_their_own_levels(write):
    table = read_amplification(
        write(
            "profile,weight,frequency_hz,sa_g,median_factor,sigma_ln\n"
            "lower,0.4,1,0.01,4,0.2\nlower,0.4,1,1,1,0.4\nupper,0.6,1,0.1,3,0.1\n"
        )
    )
    assert table["profile"].values.tolist() == ["lower", "upper"]
    assert table["weight"].values.tolist() == [0.4, 0.6]
    np.testing.assert_allclose(table["median_factor"][:, 0], [[4, 2, 1], [np.nan, 3, np.nan]])
    np.testing.assert_allclose(table["sigma_ln"][0, 0], [0.2, 0.3, 0.4])


def test_pseg():
    path = dataset_path("pseg/table_2.5.2-20_amplification_hf.csv")
    table, printed = read_amplification(path), pd.read_csv(path).sort_values("frequency_hz")
    assert table["aef"].values.tolist() == [1e-4, 1e-5, 1e-6]
    np.testing.assert_allclose(table["median_factor"], printed.filter(like="median"))
    np.testing.assert_allclose(table["sigma_ln"], printed.filter(like="sigma"))


def test_openquake(cases):
    table = read_amplification(cases / "formats/openquake/amplification.csv").sel(frequency=PGA)
    assert (table["median_factor"].item(), table["sigma_ln"].item()) == (1, 0.1)
    assert "760" in table.attrs["notes"]
