from pathlib import Path

import dask

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
CASES = ROOT.parent / "shared" / "cases"


def no_compute():
    """A context in which computing any dask collection fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed before it was asked for")

    return dask.config.set(scheduler=refuse)
