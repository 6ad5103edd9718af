"""Running a study: lazily, or stage by stage into a store."""

import json
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

import xarray as xr

from xseis.core.errors import located
from xseis.core.files import FilePath
from xseis.study.layout import CONTENTS, ORIGIN, Location
from xseis.study.plan import Plan, plan_study
from xseis.study.reading import open_study
from xseis.study.schema import load_study
from xseis.study.workspace import workspace
from xseis.study.writing import GroupWriter


def run_study(
    study: FilePath, out: FilePath | None = None, *, overwrite: bool = False, resume: bool = False
) -> xr.DataTree:
    """Check a study, then return its lazy results or compute them into a store.

    The work runs on the active ``dask.distributed`` client if there is one, otherwise on threads.

    Parameters
    ----------
    study : path
        A TOML study, or an OpenQuake ``job.ini``.
    out : path or URL, optional
        The Zarr store to write. Without it, nothing is computed until you ask for values.
    overwrite : bool
        Replace an xseis store at `out`. The old one stays whole until the new one is complete.
    resume : bool
        Continue a stopped run, or bring this study's store up to date after an edit. Results are
        reused only if their settings, input files, earlier stages and software are unchanged.

    Returns
    -------
    xarray.DataTree
        One group for each stage. `caveats` lists its warnings and stand-ins.
    """
    plan = plan_study(load_study(study))
    if out is None:
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=plan.attributes()), **plan.results})
    write_study(plan, out, overwrite=overwrite, resume=resume)
    return open_study(out)


def write_study(
    checked: Plan,
    out: FilePath,
    *,
    overwrite: bool,
    resume: bool,
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None,
) -> dict[str, tuple[int, int]]:
    """Compute a checked study into a store; return each stage's chunks written and reused.

    Each stage is built again on what the earlier ones stored, so none is computed twice.
    """
    study, counts = checked.study, {}
    plan, store = Plan(study, checked.warned), Location.of(out)
    origin = store.origin(study.path)
    with workspace(store, origin, checked.fingerprints, overwrite, resume) as root:
        for stage, fingerprint in checked.fingerprints.items():
            with located(study.path, stage):
                checked.require_unchanged_files()
            writer = GroupWriter(root / stage, fingerprint, partial(progress, stage))
            result = plan.build(stage, writer.checkpoint)
            with located(study.path, stage):
                plan.results[stage] = writer.finish(result)
            counts[stage] = writer.chunks_written, writer.chunks_reused
        created = datetime.now(UTC).isoformat(timespec="seconds")
        root.write_attributes(
            plan.attributes()
            | {"created": created, ORIGIN: origin, CONTENTS: json.dumps(list(plan.results))}
        )
    return counts
