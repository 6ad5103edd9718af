"""``xseis run``."""

import signal
import threading
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators


def run(
    study: Path,
    /,
    *,
    out: str,
    overwrite: bool = False,
    resume: bool = False,
    report: Path | None = None,
    workers: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
    scheduler: str | None = None,
) -> None:
    """Compute a study and store its results.

    Parameters
    ----------
    study
        A TOML study, or an OpenQuake job.ini.
    out
        The Zarr store to write: a path or an fsspec URL.
    overwrite
        Replace an existing xseis store, once the new results are complete.
    resume
        Continue a stopped run, or recompute only what an edit to the study has changed.
    report
        Also write the HTML report to this file.
    workers
        Start a local dask cluster of this many processes. By default, threads do the work.
    scheduler
        The address of a running dask scheduler to use.
    """
    from xseis.cli.cluster import cluster
    from xseis.cli.display import console, progress_bars, summarise
    from xseis.study.plan import plan_study
    from xseis.study.reading import open_study
    from xseis.study.run import write_study
    from xseis.study.schema import load_study

    # A batch system ends a job with SIGTERM; end as cleanly as for Ctrl-C.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    if report is not None:
        from xseis.report.page import check_report_path, write_report

        check_report_path(report)
    plan = plan_study(load_study(study))
    with cluster(workers, scheduler), progress_bars() as progress:
        counts = write_study(plan, out, overwrite=overwrite, resume=resume, progress=progress)
    results = open_study(out)
    summarise(results)
    if resume:
        for stage, (written, reused) in counts.items():
            console().print(f"{stage}: {reused:,} chunks reused, {written:,} computed")
    console().print(f"Results are in {out}")
    if report is not None:
        write_report(results, report)
        console().print(f"The report is {report}")
