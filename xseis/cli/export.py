"""``xseis export``."""

from typing import Literal


def export(
    store: str,
    /,
    *,
    out: str,
    format: Literal["xlsx", "csv", "netcdf", "openquake", "at2"] | None = None,
    time_span: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write the results as a workbook, CSV, netCDF, OpenQuake's curves or AT2 records.

    Parameters
    ----------
    store
        The Zarr store: a path or an fsspec URL.
    out
        A name that ends in .xlsx or .nc, or else a folder for CSV files.
    format
        Needed only for openquake and at2, or for a name that does not show the format.
    time_span
        The years of OpenQuake's probabilities; 1 by default.
    overwrite
        Replace the file, or the earlier export, at --out.
    """
    from xseis.cli.display import console
    from xseis.report.export import export_study
    from xseis.study.reading import open_study

    results = open_study(store)
    omissions = export_study(results, out, format=format, time_span=time_span, overwrite=overwrite)
    console().print(*omissions, f"Wrote {out}", sep="\n")
