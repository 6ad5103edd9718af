import errno
import hashlib
import json
import shutil
import uuid

import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import assert_same_results, edit, snapshot
from xseis.study import writing
from xseis.study.layout import Location
from xseis.study.plan import plan_study
from xseis.study.run import write_study
from xseis.study.schema import load_study
from xseis.study.workspace import workspace


@pytest.fixture
def store(small_study):
    xseis.run_study(small_study, small_study.parent / "out.zarr")
    return small_study.parent / "out.zarr"


def computed_stages(study, store):
    counts = write_study(plan_study(load_study(study)), store, overwrite=False, resume=True)
    assert_same_results(xseis.open_study(store), xseis.run_study(study))
    return [stage for stage, (written, _) in counts.items() if written]


def fail_in(monkeypatch, stage, error):
    original = writing._Target.write

    def write(self, region, values):
        if self.group.path.endswith(stage):
            raise error
        original(self, region, values)

    monkeypatch.setattr(writing._Target, "write", write)


def test_what_is_read_back_is_what_was_written(small_study, store):
    lazy, stored = xseis.run_study(small_study), xseis.open_study(store)
    plain = xr.open_datatree(store, engine="zarr", consolidated=False)
    xseis.write_netcdf(stored, store.with_suffix(".nc"))
    with xr.open_datatree(store.with_suffix(".nc")) as netcdf:
        for name in ("rock", "soil", "design"):
            xr.testing.assert_equal(plain[name].to_dataset(), lazy[name].to_dataset())
            for copy in (stored, netcdf):
                xr.testing.assert_identical(copy[name].to_dataset(), lazy[name].to_dataset())
    assert stored["soil"]["hazard"].chunks
    assert stored.attrs["xseis_format"] == 1
    assert stored.attrs["study"] == small_study.read_text()
    digest = hashlib.sha256((store.parent / "data/rock.csv").read_bytes()).hexdigest()
    assert json.loads(stored.attrs["input_hashes"])["data/rock.csv"] == digest
    assert sorted(path.name for path in store.parent.glob("out.zarr*")) == ["out.zarr"]


def test_a_study_may_stop_at_rock(small_study, store):
    edit(small_study, '[[soil.amplification]]\nfile = "data/amplification.csv"', "")
    results = xseis.run_study(small_study, store, overwrite=True)
    assert list(results.children) == ["rock", "design"]
    assert not (store / "soil").exists()
    np.testing.assert_allclose(results["design"]["gmrs"], 0.3 * 0.6 * 10 ** (0.8 / 3), rtol=1e-5)


def test_a_store_is_not_replaced_unasked(small_study, store):
    before = snapshot(store)
    with pytest.raises(xseis.InputError, match="--overwrite"):
        xseis.run_study(small_study, store)
    with pytest.raises(xseis.InputError, match="another study"):
        xseis.run_study(xseis.example_path("pseg.toml"), store, resume=True)
    assert snapshot(store) == before


@pytest.mark.parametrize("name", ["data", "study.toml", "out.zarr", "other.zarr"])
def test_overwrite_removes_nothing_but_a_store(small_study, store, name):
    (store / "my notes.txt").write_text("mine")
    xr.Dataset({"a": 1}).to_zarr(store.with_name("other.zarr"), consolidated=False)
    before = snapshot(store.parent)
    with pytest.raises(xseis.InputError, match="choose another name"):
        xseis.run_study(small_study, store.parent / name, overwrite=True)
    assert snapshot(store.parent) == before


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_run_leaves_the_old_store_and_can_resume(small_study, store, monkeypatch, error):
    before = snapshot(store)
    edit(small_study, "[1e-4, 1e-5]", "[1e-3]")
    with monkeypatch.context() as patch, pytest.raises(type(error)):
        fail_in(patch, "soil", error)
        xseis.run_study(small_study, store, overwrite=True)
    assert snapshot(store) == before
    assert computed_stages(small_study, store) == ["soil", "design"]


def test_an_unfinished_store_says_so(small_study, monkeypatch):
    store = small_study.parent / "new.zarr"
    with monkeypatch.context() as patch, pytest.raises(RuntimeError):
        fail_in(patch, "design", RuntimeError())
        xseis.run_study(small_study, store)
    for path in (store, f"{store}.partial"):
        with pytest.raises(xseis.InputError, match=r"unfinished.*--resume"):
            xseis.open_study(path)
    with pytest.raises(xseis.InputError, match=r"unfinished run.*--resume"):
        xseis.run_study(small_study, store)
    edit(store.parent / "data/amplification.csv", "1,0.1,2,", "1,0.1,3,")
    assert computed_stages(small_study, store) == ["soil", "design"]


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("study.toml", "Small", "Renamed", []),
        ("study.toml", "[design]", "# A comment\n[design]", []),
        ("study.toml", "[design]", "[soil]\nfractiles = [0.5]\n[design]", ["soil", "design"]),
        ("study.toml", '[[soil.amplification]]\nfile = "data/amplification.csv"', "", ["design"]),
        ("data/amplification.csv", "10,2,1,", "10,2,1.2,", ["soil", "design"]),
        ("data/rock.csv", "low,0.5,1,0.01,1.35", "low,0.5,1,0.01,1.4", ["rock", "soil", "design"]),
    ],
)
def test_resume_recomputes_what_an_edit_reaches(small_study, store, file, old, new, expected):
    edit(store.parent / file, old, new)
    assert computed_stages(small_study, store) == expected


def test_resume_does_not_take_the_store_of_a_namesake(small_study, store, tmp_path_factory):
    other = tmp_path_factory.mktemp("other") / "site"
    shutil.copytree(store.parent, other)
    edit(other / "data/amplification.csv", "10,2,1,", "10,2,1.2,")
    with pytest.raises(xseis.InputError, match="another study"):
        xseis.run_study(other / "study.toml", store, resume=True)
    assert computed_stages(other / "study.toml", other / "out.zarr") == ["soil", "design"]


def test_resume_notices_a_renamed_file(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('[rock]\nhazard = "*Hz.csv"\n')
    (tmp_path / "5Hz.csv").write_text("sa_g,aef\n0.01,1e-2\n1,1e-7\n")
    xseis.run_study(study, tmp_path / "out.zarr")
    (tmp_path / "5Hz.csv").rename(tmp_path / "10Hz.csv")
    assert computed_stages(study, tmp_path / "out.zarr") == ["rock"]


def test_a_users_file_inside_a_group_is_kept(small_study, store):
    (store / "rock/notes.txt").write_text("mine")
    with pytest.raises(xseis.InputError, match=r"rock/notes\.txt"):
        xseis.run_study(small_study, store, overwrite=True)


def test_resume_reuses_nothing_from_other_software(small_study, store, monkeypatch):
    monkeypatch.setattr("xseis.study.plan.software_hash", lambda: "corrected")
    assert computed_stages(small_study, store) == ["rock", "soil", "design"]


def test_an_input_that_changes_during_a_run_is_noticed(small_study):
    plan = plan_study(load_study(small_study))
    edit(small_study.parent / "data/amplification.csv", "10,2,1,", "10,2,1.2,")
    with pytest.raises(xseis.InputError, match="changed during the run"):
        write_study(plan, small_study.parent / "out.zarr", overwrite=False, resume=False)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("part", "damage"),
    [
        ("soil/hazard/c.0.0.0", lambda path: path.unlink()),
        ("soil/hazard/c.0.0.0", lambda path: path.write_bytes(b"")),
        ("soil/hazard/c.0.0.0", flip_a_bit),
        ("soil/weight/c.0", lambda path: path.unlink()),
        ("soil/uhs/zarr.json", lambda path: path.write_text("{")),
        ("soil/uhs", shutil.rmtree),
        ("soil", shutil.rmtree),
    ],
)
def test_damage_is_an_error_that_resume_repairs(small_study, store, part, damage):
    damage(store / part)
    with pytest.raises(xseis.InputError, match=r"out\.zarr/soil.*(missing|damaged)"):
        xseis.open_study(store).compute()
    assert computed_stages(small_study, store) == ["soil"]


def test_what_is_not_a_readable_store(store):
    for path, message in (
        ("data", "not an xseis"),
        ("study.toml", "not an xseis"),
        ("x", "no such"),
    ):
        with pytest.raises(xseis.InputError, match=message):
            xseis.open_study(store.parent / path)
    edit(store / "zarr.json", '"xseis_format": 1', '"xseis_format": 2')
    with pytest.raises(xseis.InputError, match="format 2, newer"):
        xseis.open_study(store)


@pytest.mark.parametrize("scheme", ["file", "memory"])
def test_a_store_at_a_url(small_study, scheme):
    url = f"{scheme}://{small_study.parent}/{uuid.uuid4().hex}.zarr"
    assert_same_results(xseis.run_study(small_study, url), xseis.run_study(small_study))
    edit(small_study.parent / "data/amplification.csv", "10,2,1,", "10,2,1.2,")
    assert computed_stages(small_study, url) == ["soil", "design"]
    with (
        pytest.raises(xseis.InputError, match="another run"),
        workspace(Location.of(url), "first.toml", {}, overwrite=True, resume=False),
    ):
        xseis.run_study(small_study, url, overwrite=True)
