import errno
import subprocess
import sys

import pytest

from tests.support import edit, no_compute
from xseis.cli.main import main


def test_check_run_and_show(small_study, capsys):
    store = str(small_study.parent / "out.zarr")
    with no_compute():
        assert main(["check", str(small_study)]) == 0
    assert "branches 2" in capsys.readouterr().out
    assert main(["run", str(small_study), "--out", store]) == 0
    summary = capsys.readouterr().out
    assert main(["show", store]) == 0
    shown = capsys.readouterr().out
    assert summary.startswith(shown)
    for text in ("Small [bold]study", "gmrs (g)", "0.6463", "cannot support"):
        assert text in shown


def test_a_progress_bar_is_drawn_only_on_a_terminal(small_study, capsys, monkeypatch):
    command = [
        "run",
        str(small_study),
        "--out",
        str(small_study.parent / "out.zarr"),
        "--overwrite",
    ]
    main(command)
    assert capsys.readouterr().err == ""
    monkeypatch.setenv("FORCE_COLOR", "1")
    main(command)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command",
    [
        "check {study}",
        "run {study} --out {folder}/out.zarr",
        "run {folder}/absent.toml --out {folder}/out.zarr",
        "run {study}",
        "run {study} --out {folder}/out.zarr --workers 0",
        "show {folder}",
        "rnu",
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(small_study, capsys, command):
    edit(small_study, "aef", "aeff")
    words = [word.format(study=small_study, folder=small_study.parent) for word in command.split()]
    assert main(words) == 2
    error = capsys.readouterr().err
    assert "rror" in error
    assert "Traceback" not in error


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "free some disk space"),
        (KeyboardInterrupt(), "interrupted"),
        (ZeroDivisionError("a bug"), "XSEIS_TRACEBACK"),
    ],
)
def test_anything_else_exits_with_1(small_study, capsys, monkeypatch, error, message):
    def fail(*arguments):
        raise error

    monkeypatch.delenv("XSEIS_TRACEBACK", raising=False)
    monkeypatch.setattr("xseis.study.writing._Target.write", fail)
    assert main(["run", str(small_study), "--out", str(small_study.parent / "out.zarr")]) == 1
    printed = capsys.readouterr().err
    assert message in printed
    assert "--resume" in printed


def test_help_does_not_load_the_numerical_stack():
    script = "import sys; from xseis.cli.main import main; main(['--help']); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "run" in words
    assert not {"numpy", "xarray", "dask", "pydantic", "matplotlib"} & set(words)
