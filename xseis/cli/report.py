"""``xseis report``."""

from pathlib import Path


def report(store: str, /, *, out: Path, site: str | None = None) -> None:
    """Write the results as one HTML file that opens offline and prints.

    Parameters
    ----------
    store
        The Zarr store: a path or an fsspec URL.
    out
        The file to write, which ends in .html. One that exists is replaced.
    site
        Of several sites, the one to show in detail; by default the first.
    """
    from xseis.cli.display import console
    from xseis.report.page import write_report
    from xseis.study.reading import open_study

    write_report(open_study(store), out, site=site)
    console().print(f"The report is {out}")
