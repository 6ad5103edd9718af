"""What a release stored must open in every later one. Never write these stores again."""

from pathlib import Path

import numpy as np
import pytest

import xseis
from xseis.cli.main import main
from xseis.study.layout import FORMAT

STORES = [Path(__file__).with_name("stores") / f"format_{n}.zarr" for n in range(1, FORMAT + 1)]


@pytest.mark.parametrize("store", STORES, ids=lambda path: path.stem)
def test_an_old_store_opens_whole(store):
    results = xseis.open_study(store).compute()
    for group in store.glob("*/zarr.json"):
        arrays = {path.parent.name for path in group.parent.glob("*/zarr.json")}
        assert set(results[group.parent.name].variables) == arrays
    assert results.attrs["title"].startswith("Format")
    assert any("power law" in caveat for caveat in xseis.caveats(results))

    # The study: rock hazard 1e-4 (a / 0.3 g)^-3, times 0.5 or 2.5; a factor of 2 with sigma 0.2.
    rock, soil = results["rock"], results["soil"]
    assert rock["frequency"].values.tolist() == [1.0, xseis.PGA]
    assert rock["hazard"].attrs["units"] == "1/yr"
    high = xseis.select(rock["hazard"], branch_name="high").squeeze("branch")
    np.testing.assert_allclose(high / (rock["amplitude"] / 0.3) ** -3, 2.5e-4, rtol=1e-8)
    uhs = 0.3 * 2 * np.exp(3 * 0.2**2 / 2)
    np.testing.assert_allclose(soil["uhs"].sel(aef=1e-4), uhs, rtol=1e-5)
    np.testing.assert_allclose(results["design"]["gmrs"], uhs * 0.6 * 10 ** (0.8 / 3), rtol=1e-5)


@pytest.mark.parametrize("store", STORES, ids=lambda path: path.stem)
def test_every_command_takes_an_old_store(store, tmp_path):
    assert main(["show", str(store)]) == 0
    assert main(["diff", str(store), str(store)]) == 0
    assert main(["report", str(store), "--out", str(tmp_path / "report.html")]) == 0
    assert main(["export", str(store), "--out", str(tmp_path / "tables.xlsx")]) == 0
