import warnings

import numpy as np
import pandas as pd
import pytest

import xseis

MARKUP = '</script><img src=x onerror="document.title=1">'
MODELS = {"=1+1": (0.2, 1.0), MARKUP: (0.5, 2.0), r"_$\bad{$ 地震": (0.3, 8.0)}  # Weight, scale.

EVERY_STAGE = """
title = "Every stage"

[simulation]
preset = "NUREG6769_ceus_rock_single_corner"
frequency = [1, 10, "PGA"]
realizations = 3
recordings = [
    { file = "near.csv", magnitude = 6, distance_km = 20 },
    { file = "far.csv", magnitude = 7, distance_km = 90 },
]

[rock]
frequency = [0.5, 1, 2.5, 5, 10, 25, 100]
aef = [1e-4, 1e-5]
gmpes = [
    { model = "NUREG6769_ceus_rock_single_corner", name = "one", weight = 0.6 },
    { model = "NUREG6769_ceus_rock_double_corner", name = "two", weight = 0.4 },
]

[[rock.sources]]
name = "near"
type = "point"
distance_km = 20
depth_km = 8
annual_rate = 2e-3
magnitudes = { type = "exponential", m_min = 5, m_max = 6.5, b_value = 0.9 }

[[rock.sources]]
name = "far"
type = "point"
distance_km = 130
depth_km = 8
annual_rate = 1.5e-3
magnitudes = { type = "uniform", m_min = 6.5, m_max = 7.5 }

[deaggregation]
fractiles = [0.84]

[scenarios]
shape = "ceus"

[site]
profile = "profile.csv"
motions = { scenarios = true }
randomization = { realizations = 3 }

[soil]
approach = ["3", "2B", "2A/3"]

[design]
vh_ratio = "dataset:pseg/table_2.5.2-24_gmrs.csv"
risk = { beta = [0.3, 0.4], factor_1pct = 1.1, goal = 1e-5 }

# The spectrum stops at 0.5 Hz, so the records must fail the SRP's range of frequencies.
[motions]
components = ["h1", "h2"]
length = 24
max_iterations = 2
synthetic = { duration = 8 }
"""


def run(folder, text, name="study"):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xseis.XseisWarning)
        return xseis.run_study(folder / "study.toml", folder / f"{name}.zarr")


def write_hazard(folder, scale=1.0, frequencies=(1, 10, "PGA")):
    """Power-law curves at two sites: rate = site × model × scale × 1e-6 / Sa²; tenfold at 10 Hz."""
    rows = [
        (
            site,
            name,
            weight,
            f,
            level,
            (10 if f == 10 else 1) * size * own * scale * 1e-6 / level**2,
        )
        for site, size in (("Dam", 1), ("Plant", 4))
        for name, (weight, own) in MODELS.items()
        for f in frequencies
        for level in np.logspace(-2, 0.5, 11)
    ]
    columns = ["site", "model", "weight", "frequency_hz", "sa_g", "aef"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "rock.csv", index=False)


@pytest.fixture(scope="session")
def every_stage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("every_stage")
    (folder / "near.csv").write_text("frequency_hz,sa_g\n1,0.05\n10,0.4\nPGA,0.2\n")
    (folder / "far.csv").write_text("frequency_hz,sa_g\n1,0.06\n10,0.1\nPGA,0.05\n")
    (folder / "profile.csv").write_text(
        "thickness_m,vs_m_s,unit_weight_kn_m3,curve,damping_pct\n"
        "20,350,19,epri93,\n,2830,24,linear,0.5\n"
    )
    results = run(folder, EVERY_STAGE)
    xseis.write_report(results, folder / "report.html")
    return results, folder / "report.html"


@pytest.fixture(scope="session")
def two_sites(tmp_path_factory):
    """Hostile names, PGA, and a UHS that lies beyond some curves."""
    folder = tmp_path_factory.mktemp("two_sites")
    write_hazard(folder)
    text = f"title = '{MARKUP}'\nnotes = ['<b>bold</b>']\n[rock]\nhazard = 'rock.csv'\n[design]\n"
    results = run(folder, text)
    xseis.write_report(results, folder / "report.html")
    return results, folder / "report.html"
