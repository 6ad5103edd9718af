"""Reading a table of controlling earthquakes."""

from typing import Unpack

import numpy as np
import xarray as xr

from xseis.core.errors import located
from xseis.core.files import FilePath
from xseis.core.notes import add_notes
from xseis.design.event_table import Event, tabulate_events
from xseis.design.events import LOWEST_HIGH_FREQUENCY
from xseis.io.columns import squash
from xseis.io.table import Column, Table, TableOptions, read_table

_COLUMNS = (
    Column("aef", "rate", ("afe", "mafe", "annual exceedance frequency")),
    Column("magnitude", None, ("m", "mw", "mag", "moment magnitude")),
    Column("distance", "distance", ("r", "dist")),
    Column("band", None, ("motion",), required=False, text=True),
    Column("frequency", "frequency", ("freq", "structural frequency"), required=False),
    Column("event", None, ("description",), required=False, text=True),
    Column("weight", None, ("event weight",), required=False),
    Column("duration", "time", (), required=False, default_unit="s"),
    Column("strain_ratio", None, ("effective strain ratio",), required=False),
)
_BANDS = {"hf": "hf", "highfrequency": "hf", "lf": "lf", "lowfrequency": "lf"}
_RANKS = {
    **dict.fromkeys(("", "mean"), ""),
    **dict.fromkeys(("lower", "low"), "_lower"),
    **dict.fromkeys(("upper", "high"), "_upper"),
}


def read_events(path: FilePath, **options: Unpack[TableOptions]) -> xr.Dataset:
    """Read the controlling earthquakes of a deaggregation that was made elsewhere.

    Parameters
    ----------
    path : path
        A table with the columns ``aef, magnitude, distance_km`` and ``event``: ``hf`` or ``lf``
        at each ``aef``, and optionally ``hf_lower``, ``hf_upper``, ``lf_lower`` and ``lf_upper``
        with a ``weight``. Or ``band`` (``hf``, ``lf``) or ``frequency_hz`` gives the band, and
        ``event`` is ``lower``, ``mean`` or ``upper``. ``duration_s`` and ``strain_ratio`` are
        optional.
    **options
        ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and ``encoding``, as for any
        table.

    Returns
    -------
    xarray.Dataset
        As from `controlling_events`, over ``event`` and ``aef``. At an ``aef`` that has no lower
        or upper magnitude, that event repeats the mean one with a weight of 0.

    Examples
    --------
    >>> from xseis import dataset_path
    >>> events = read_events(dataset_path("pseg/table_2.5.2-19_durations.csv"))
    >>> events["magnitude"].sel(event="lf").values
    array([7.3, 7.6, 7.7])
    """
    table = read_table(path, _COLUMNS, **options)
    optional = [
        np.full(len(table), np.nan) if column is None else column
        for column in map(table.get, ("weight", "duration", "strain_ratio"))
    ]
    columns = (_names(table), table["aef"], table["magnitude"], table["distance"], *optional)
    rows = {
        table.place(position): Event(*values)
        for position, values in enumerate(zip(*columns, strict=True))
    }
    with located(table.file):
        events = tabulate_events(rows)
    # A duration under another header would otherwise be replaced without a word.
    unread = [index for index in table.others if table.is_numeric(index)]
    return add_notes(events, table.unread_note(unread)) if unread else events


def _names(table: Table) -> list[str]:
    names = []
    for position in range(len(table)):
        rank = squash(table["event"][position]) if "event" in table else ""
        rank = rank.removesuffix("magnitude")
        band = next((name for name in _BANDS if rank.startswith(name)), "")
        rank = rank.removeprefix(band)
        if not band and "band" in table:
            band = squash(table["band"][position])
        elif not band and "frequency" in table and table["frequency"][position] > 0:
            band = "hf" if table["frequency"][position] >= LOWEST_HIGH_FREQUENCY else "lf"
        if band not in _BANDS:
            raise table.error("say whether this event is hf or lf, in a column 'event'", position)
        if rank not in _RANKS:
            raise table.error(f"{rank!r} is no event; write lower, mean or upper", position)
        names.append(_BANDS[band] + _RANKS[rank])
    return names
