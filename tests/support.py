from pathlib import Path

import dask
import xarray as xr

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
CASES = ROOT.parent / "shared" / "cases"


def no_compute():
    """A context in which computing any dask collection fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed before it was asked for")

    return dask.config.set(scheduler=refuse)


def edit(path, old, new):
    """Replace text in a file, which must contain it."""
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def snapshot(folder):
    """The content of every file below a folder."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_results(first, second):
    """Two studies' results agree to round-off, in every group."""
    assert list(first.children) == list(second.children)
    for name in first.children:
        xr.testing.assert_allclose(
            first[name].to_dataset().compute(),
            second[name].to_dataset().compute(),
            rtol=1e-10,
            atol=1e-30,
        )
