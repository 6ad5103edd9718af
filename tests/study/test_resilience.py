"""The same numbers on any scheduler, and after any interruption. Everything is on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from distributed import Client

import xseis
from tests.support import ROOT, assert_same_results, snapshot
from xseis.cli.main import main
from xseis.study.plan import plan_study
from xseis.study.run import write_study
from xseis.study.schema import load_study

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals"),
    pytest.mark.filterwarnings("ignore::xseis.core.errors.XseisWarning"),
]

STUDY = """\
seed = 3

[rock]
hazard = "dataset:pseg/table_2.5.2-22_hazard_curves.csv"

[site]
profile = [
    { file = "soft.csv", weight = 0.3 },
    { file = "stiff.csv", weight = 0.3 },
    { file = "hard.csv", weight = 0.4 },
]
frequency = [0.5, 1, 2.5, 5, 10, 25, 100]
motions = { control = "single_corner" }
randomization = { realizations = 3 }

[soil]

[design]
"""
# Runs the command line, which signals itself at a given point.
DRIVER = """\
import os, signal, sys
import dask
from xseis.cli.main import main
from xseis.study import workspace, writing

number, action, suffix, count, *arguments = sys.argv[1:]
owner = writing._Target if action == "write" else workspace
original, seen = getattr(owner, action), []

def interrupted(first, *rest):
    original(first, *rest)
    path = str(first.array.store_path if action == "write" else first.path).rstrip("/")
    seen.append(path.endswith(suffix))
    if seen[-1] and sum(seen) == int(count):
        os.kill(os.getpid(), int(number))

setattr(owner, action, interrupted)
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background shell ignores it.
dask.config.set(num_workers=1)
sys.exit(main(arguments))
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("resilience")
    for name, vs in (("soft", 250), ("stiff", 400), ("hard", 600)):
        (folder / f"{name}.csv").write_text(
            "thickness_m,vs_m_s,unit_weight_kn_m3,curve,damping_pct\n"
            f"20,{vs},19,epri93,\n,2800,24,linear,0.5\n"
        )
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def expected(study):
    return xseis.run_study(study, study.with_name("threads.zarr"))


def interrupt(number, point, study, store):
    command = [sys.executable, "-c", DRIVER, str(int(number)), *point.split()]
    command += ["run", str(study), "--out", str(store), "--overwrite"]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=ROOT)


def resume(study, store, progress=lambda *arguments: None):
    plan = plan_study(load_study(study))
    return write_study(plan, store, overwrite=False, resume=True, progress=progress)


def test_a_store_holds_what_the_lazy_study_computes(study, expected):
    assert_same_results(xseis.run_study(study).compute(scheduler="synchronous"), expected)


@pytest.mark.parametrize(
    ("point", "finished", "old_store"),
    [
        ("write rock/hazard 1", [], "out.zarr"),
        ("write site/factor 2", ["rock"], "out.zarr"),
        ("write soil/hazard 1", ["rock", "site"], "out.zarr"),
        ("_move out.zarr 1", ["rock", "site", "soil", "design"], "out.zarr.xseis-replaced"),
    ],
)
def test_a_killed_run_resumes(study, expected, tmp_path, point, finished, old_store):
    store = tmp_path / "out.zarr"
    old = xseis.run_study(xseis.example_path("pseg.toml"), store).compute()
    assert interrupt(signal.SIGKILL, point, study, store).returncode == -signal.SIGKILL
    assert_same_results(xseis.open_study(tmp_path / old_store), old)

    counts = resume(study, store)
    assert [stage for stage, (written, _) in counts.items() if not written] == finished
    if "site" in point:
        assert counts["site"][1] >= 2
    assert_same_results(xseis.open_study(store), expected)
    assert [path.name for path in tmp_path.iterdir()] == ["out.zarr"]


def test_resume_does_not_repeat_finished_analyses(study, expected, tmp_path, monkeypatch):
    from xseis.site.analyses import Analyses

    store = tmp_path / "out.zarr"
    shutil.copytree(study.with_name("threads.zarr"), store)
    for chunk in [min(store.glob("site/factor/c.*")), *store.glob("site/median_factor/c.*")]:
        chunk.unlink()
    calls, original = [], Analyses.run
    monkeypatch.setattr(Analyses, "run", lambda *a, **k: calls.append(1) or original(*a, **k))
    resume(study, store)
    assert len(calls) == 1 < expected["site"]["factor"].data.npartitions
    assert_same_results(xseis.open_study(store), expected)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_ends_cleanly(study, tmp_path, number):
    store = tmp_path / "out.zarr"
    xseis.run_study(xseis.example_path("pseg.toml"), store)
    before = snapshot(store)
    run = interrupt(number, "write site/factor 1", study, store)
    assert run.returncode == 1
    assert run.stderr.startswith("xseis: error: interrupted")
    assert snapshot(store) == before


def test_a_local_cluster(study, expected, tmp_path):
    command = [sys.executable, "-m", "xseis", "run", study, "--out", tmp_path / "out.zarr"]
    run = subprocess.run([*command, "--workers", "2"], capture_output=True, text=True, timeout=300)
    assert (run.returncode, run.stderr) == (0, "")
    assert_same_results(xseis.open_study(tmp_path / "out.zarr"), expected)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each a process of its own."""

    def start(program, *arguments):
        options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", program, *arguments, *options]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    processes, file = [], tmp_path / "scheduler.json"
    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_scheduler_of_the_users_own_and_the_loss_of_a_worker(study, expected, tmp_path, cluster):
    address, workers = cluster
    first, second = tmp_path / "first.zarr", tmp_path / "second.zarr"
    assert main(["run", str(study), "--out", str(first), "--scheduler", address]) == 0

    def kill_a_worker(stage, done, total):
        if stage == "site" and done < total:
            workers[0].kill()

    with Client(address) as client:
        resume(study, second, kill_a_worker)
        assert len(client.nthreads()) == 1
        with pytest.raises(OSError, match="every worker"):
            xseis.run_study(study, f"memory://{tmp_path}/unshared.zarr")
    for store in (first, second):
        assert_same_results(xseis.open_study(store), expected)
