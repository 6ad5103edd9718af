"""``xseis show``."""


def show(store: str, /) -> None:
    """Print the main results and the warnings of a finished run.

    Parameters
    ----------
    store
        The Zarr store: a path or an fsspec URL.
    """
    from xseis.cli.display import summarise
    from xseis.study.reading import open_study

    summarise(open_study(store))
