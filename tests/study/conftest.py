import numpy as np
import pytest

STUDY = """\
title = "Small [bold]study"

[rock]
hazard = "data/rock.csv"
aef = [1e-4, 1e-5]

[[soil.amplification]]
file = "data/amplification.csv"

[design]
"""


@pytest.fixture
def small_study(tmp_path):
    """A study of two rock branches and a tabulated amplification, which runs in a moment."""
    (tmp_path / "data").mkdir()
    rows = [
        f"{name},0.5,{frequency},{level:.6g},{scale * 1e-4 * (level / 0.3) ** -3:.6g}"
        for name, scale in (("low", 0.5), ("high", 1.5))
        for frequency in (1, 10)
        for level in np.logspace(-2, 1, 16)
    ]
    (tmp_path / "data/rock.csv").write_text(
        "\n".join(["branch,weight,frequency_hz,sa_g,aef", *rows])
    )
    (tmp_path / "data/amplification.csv").write_text(
        "frequency_hz,sa_g,median_factor,sigma_ln\n1,0.1,2,0.2\n1,2,1.5,0.2\n10,0.1,2,0.3\n10,2,1,0.3\n"
    )
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"
