"""``xseis init``."""

import shlex
from pathlib import Path


def init(folder: Path = Path(), /) -> None:
    """Write a commented study, with a sample rock hazard table and soil profile.

    Parameters
    ----------
    folder
        Where to write them. It is made if need be, and no file is overwritten.
    """
    from xseis.cli.display import console
    from xseis.study.template import write_template

    study, *samples = write_template(folder)
    toml, store, page = (
        shlex.quote(study.with_suffix(suffix).as_posix()) for suffix in (".toml", ".zarr", ".html")
    )
    console().print(
        f"Wrote {study}, with the samples {' and '.join(path.name for path in samples)}.",
        "Run it as it is, then name your own tables in it:",
        f"    xseis run {toml} --out {store} --report {page}",
        sep="\n",
    )
