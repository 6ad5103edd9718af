import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import xseis
from tests.support import no_compute
from xseis import InputError, export_study, read_hazard, read_spectrum
from xseis.cli.main import main
from xseis.motion.records import make_record
from xseis.report import export, export_openquake
from xseis.report.export_workbook import sheet_names
from xseis.report.tables import result_tables

NAMES = ["=1+1", "<script>é"]
LEVELS = [0.001, 0.01, 0.1, 1 / 3, 1, 10]


def make_store(folder, sites):
    rows = [
        (site, -80 - number, 33, name, weight, frequency, level, scale * 1e-6 / level**2)
        for number, site in enumerate(sites)
        for name, weight, scale in zip(NAMES, (0.3, 0.7), (1 + number, 3), strict=True)
        for frequency in (1 / 3, 3, "PGA")
        for level in LEVELS[frequency == 3 :]
    ]
    columns = ["site", "lon", "lat", "model", "weight", "frequency_hz", "sa_g", "aef"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "rock.csv", index=False)
    (folder / "study.toml").write_text('title = "=2+2"\n[rock]\nhazard = "rock.csv"\n[design]\n')
    return xseis.run_study(folder / "study.toml", folder / "study.zarr"), folder / "study.zarr"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return make_store(tmp_path_factory.mktemp("one"), ["A"])


@pytest.fixture(scope="module")
def results(stored):
    return stored[0].compute()


def assert_same(read, written):
    xr.testing.assert_allclose(
        read.reset_coords(drop=True),
        written.reset_coords(drop=True).transpose(*read.dims),
        rtol=1e-12,
        atol=0,
    )


@pytest.mark.parametrize("name", ["out.xlsx", "out"])
def test_tables_read_back(results, tmp_path, name):
    assert export_study(results, tmp_path / name) == []

    def read(reader, table, **options):
        if name == "out":
            return reader(tmp_path / name / f"{table}.csv", **options)
        return reader(tmp_path / name, sheet=table, **options)

    rock = results["rock"]
    hazard = read(read_hazard, "rock.hazard")
    assert_same(hazard, rock["hazard"])
    assert hazard["model"].values.tolist() == NAMES
    assert hazard["weight"].values.tolist() == [0.3, 0.7]
    assert_same(read(read_hazard, "rock.mean_hazard"), rock["mean_hazard"])
    fractiles = read(read_hazard, "rock.fractile_hazard", statistic="fractiles")
    assert_same(fractiles, rock["fractile_hazard"])
    assert_same(read(read_spectrum, "rock.uhs"), rock["uhs"])
    assert_same(read(read_spectrum, "design.gmrs", column="gmrs (g)"), results["design/gmrs"])


def test_names_stay_text(results, tmp_path):
    export_study(results, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {*NAMES, "=2+2", "amplitude (g)", "hazard (1/yr)"} <= {cell.value for cell in cells}
    assert not any(cell.data_type == "f" for cell in cells)
    export_study(results, tmp_path / "out")
    assert set(pd.read_csv(tmp_path / "out/rock.hazard.csv")["model"]) == {"'=1+1", NAMES[1]}


def test_every_variable_is_in_a_table_that_is_lazy(stored):
    with no_compute():
        tables = result_tables(stored[0])
        cells = [table.cells for table in tables]
    assert cells == [table.frame().size for table in tables]
    listed = [f"/{table.stage}/{name}" for table in tables for name in table.variables]
    held = [f"{node.path}/{name}" for node in stored[0].subtree for name in node.data_vars]
    assert sorted(listed) == sorted(held)


def test_large_tables_are_left_out_by_name(results, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MAXIMUM_WORKBOOK_CELLS", 300)
    omissions = export_study(results, tmp_path / "out.xlsx")
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None, engine="openpyxl")
    assert any("rock.fractile_hazard" in sentence for sentence in omissions)
    assert set(omissions) <= set(sheets["contents"]["holds"])
    assert "rock.uhs" in sheets
    assert "rock.fractile_hazard" not in sheets


def test_openquake_reads_back(results, tmp_path, monkeypatch):
    export_study(results, tmp_path / "oq", format="openquake")
    files, rock = tmp_path / "oq/rock/*_curve-*.csv", results["rock"]
    assert_same(read_hazard(files), rock["mean_hazard"])
    assert_same(read_hazard(files, statistic="fractiles"), rock["fractile_hazard"])
    assert_same(read_hazard(files, weights=files.with_name("realizations.csv")), rock["hazard"])

    monkeypatch.setattr(export_openquake, "MAXIMUM_REALIZATION_FILES", 5)
    omissions = export_study(results, tmp_path / "fifty", format="openquake", time_span=50)
    assert any("2 branches of rock.hazard" in sentence for sentence in omissions)
    printed = pd.read_csv(tmp_path / "fifty/rock/hazard_curve-mean-PGA.csv", skiprows=1)
    assert printed["poe-0.1000000"].item() == pytest.approx(1 - np.exp(-50 * 2.4e-4))


def test_several_sites_read_back(tmp_path):
    results, _ = make_store(tmp_path, ["north", "south"])
    export_study(results, tmp_path / "oq", format="openquake")
    export_study(results, tmp_path / "csv")
    for path in ("oq/rock/hazard_curve-mean-*.csv", "csv/rock.mean_hazard.csv"):
        hazard = read_hazard(tmp_path / path)
        assert_same(hazard, results["rock/mean_hazard"])
        assert hazard["longitude"].values.tolist() == [-80, -81]
    assert_same(read_spectrum(tmp_path / "csv/rock.uhs.csv"), results["rock/uhs"])


def test_command_and_netcdf(stored, results, tmp_path, capsys):
    command = ["export", str(stored[1]), "--out", str(tmp_path / "out.nc")]
    assert main(command) == 0
    with xr.open_datatree(tmp_path / "out.nc") as read:
        assert_same(read["rock/hazard"], results["rock/hazard"])
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0
    assert main([*command[:-1], str(tmp_path / "out.csv")]) == 2


@pytest.mark.parametrize("name", ["out.xlsx", "out"])
def test_a_failed_export_leaves_the_last_one(results, tmp_path, monkeypatch, name):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    export_study(results, tmp_path / name)
    export_study(results, tmp_path / name, overwrite=True)
    before = contents()
    monkeypatch.setattr(export, "provenance_frame", lambda results: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        export_study(results, tmp_path / name, overwrite=True)
    assert contents() == before


def test_a_folder_with_other_files_is_never_replaced(results, tmp_path):
    export_study(results, tmp_path / "out")
    (tmp_path / "out/mine.csv").write_text("kept")
    with pytest.raises(InputError, match=r"holds mine\.csv"):
        export_study(results, tmp_path / "out", overwrite=True)
    assert (tmp_path / "out/mine.csv").read_text() == "kept"


def test_records_read_back(results, tmp_path):
    record = make_record(np.sin(np.arange(50.0)), 0.01).expand_dims(set=[0], component=["h1"])
    tree = xr.DataTree.from_dict({"motions": record.to_dataset(name="acceleration")})
    export_study(tree, tmp_path / "records", format="at2")
    read = xseis.read_record(tmp_path / "records/set0_h1.AT2")
    np.testing.assert_allclose(read, record.squeeze(), atol=1e-6)
    with pytest.raises(InputError, match="no records"):
        export_study(results, tmp_path / "none", format="at2")


def test_deaggregation_is_also_summed_over_epsilon(tmp_path):
    bins = {"magnitude": [5.5, 6.5], "epsilon": [0.5, 1.5]}
    group = xr.Dataset(
        {"contribution": xr.DataArray([[1.0, 2], [4, 8]], bins)}, attrs={"notes": "A."}
    )
    tree = xr.DataTree.from_dict({"deaggregation": group})
    export_study(tree, tmp_path / "out")
    binned = pd.read_csv(tmp_path / "out/deaggregation.binned_contribution.csv")
    assert binned["binned_contribution"].tolist() == [3, 12]
    assert "A." in (tmp_path / "out/notes.csv").read_text()
    assert list(tree["deaggregation"].data_vars) == ["contribution"]


def test_long_sheet_names_stay_different():
    names = sheet_names(["a" * 40 + "x", "a" * 40 + "y"])
    assert len(set(names)) == 2
    assert max(map(len, names)) == 31
