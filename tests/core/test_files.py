import hashlib
import pickle

import pytest

from xseis import InputError, dataset_path
from xseis.core.errors import located
from xseis.core.files import read_bytes, recording, replacing
from xseis.core.random import generator


def test_files_that_are_read_are_hashed(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(b"abc")
    with recording() as hashes:
        read_bytes(path)
    assert hashes == {path.resolve(): hashlib.sha256(b"abc").hexdigest()}


def test_a_misspelt_file_gets_a_suggestion(tmp_path):
    (tmp_path / "profile.csv").touch()
    with pytest.raises(InputError, match=r"did you mean 'profile\.csv'"):
        read_bytes(tmp_path / "profil.csv")
    with pytest.raises(InputError, match="did you mean 'pseg/"):
        dataset_path("pseg/table_2.5.2-24.csv")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError("full")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_an_error_keeps_both_its_files_and_survives_a_worker():
    with pytest.raises(InputError) as caught, located("study.toml", "rock"):
        raise InputError("bad", "curves.csv", "row 3")
    assert (
        str(pickle.loads(pickle.dumps(caught.value))) == "study.toml: rock: curves.csv: row 3: bad"
    )


def test_a_draw_depends_on_its_seed_and_label_alone():
    labels = [(1, "vs", 3), (2, "vs", 3), (1, "vs", 4), (1, "depth", 3)]
    draws = [generator(*label).random() for label in labels]
    assert len(set(draws)) == 4
    assert [generator(*label).random() for label in reversed(labels)] == draws[::-1]
