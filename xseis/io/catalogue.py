"""Reading an earthquake catalogue."""

import calendar
import re
from datetime import date
from typing import Unpack

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, label_coordinates
from xseis.core.files import FilePath
from xseis.io.table import Column, Table, TableOptions, read_table

_CLOCK = {"hour": 24, "minute": 24 * 60, "second": 24 * 3600}
_COLUMNS = (
    Column("longitude", "angle", ("lon", "long")),
    Column("latitude", "angle", ("lat",)),
    Column("magnitude", None, ("mag", "m", "mw", "mb", "mblg", "ml", "e[m]", "moment magnitude")),
    Column("year", None, ("yr", "decimal year"), False, False),
    Column("month", None, ("mo",), False),
    Column("day", None, ("dy",), False),
    *(Column(name, required=False) for name in _CLOCK),
    Column("date", None, ("datetime", "origin time", "origin date"), False, text=True),
    Column("time", required=False, text=True),
    Column("depth", "distance", ("focal depth",), required=False, default_unit="km"),
)
_TIME = r"(?:[t ]+(\d\d?):(\d\d)(?::(\d\d))?(?![\d:]* ?[ap]m)|$)"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}")
_LABELS = {
    "longitude": ("degrees_east", "longitude of the epicentre"),
    "latitude": ("degrees_north", "latitude of the epicentre"),
    "magnitude": ("1", "magnitude, on the catalogue's scale"),
    "year": ("yr", "decimal year"),
    "depth": ("km", "focal depth"),
}


def read_catalogue(path: FilePath, **options: Unpack[TableOptions]) -> xr.Dataset:
    """Read an earthquake catalogue.

    Parameters
    ----------
    path : path
        A table with the columns ``longitude, latitude, magnitude``, optionally ``depth_km``, and
        either ``year`` (decimal, or with ``month`` and ``day``) or a ``date`` or ``time``, as
        the USGS's ComCat has.
    **options
        ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and ``encoding``, as for any
        table. ``columns={"magnitude": "Mw"}`` picks one magnitude of several.

    Returns
    -------
    xarray.Dataset
        ``longitude`` (-180 to 180), ``latitude``, ``magnitude`` as given, the decimal ``year``,
        and ``depth`` in km if there is one, over ``event``. Nothing is declustered or converted.
    """
    table = read_table(path, _COLUMNS, **options)
    longitude, magnitude = table["longitude"], table["magnitude"]
    table.require(abs(table["latitude"]) <= 90, "the latitude is not within ±90°; correct it")
    table.require(abs(longitude - 90) <= 270, "the longitude is not in -180° to 360°; correct it")
    table.require((magnitude > -4) & (magnitude < 9.9), "the magnitude is impossible; correct it")
    values = {
        "longitude": np.where(longitude > 180, longitude - 360, longitude),
        "latitude": table["latitude"],
        "magnitude": magnitude,
        "year": _years(table),
        "depth": table.get("depth"),
    }
    variables = {
        name: ("event", values[name], {"units": units, "long_name": long_name})
        for name, (units, long_name) in _LABELS.items()
        if values[name] is not None
    }
    events = ("event", np.arange(len(table)), {"long_name": "earthquake"})
    return label_coordinates(xr.Dataset(variables, {"event": events}))


def _years(table: Table) -> FloatArray:
    if "year" in table:
        years = table["year"]
        table.require((years >= 100) & (years < 3000), "write the year in full, as in 1886")
        if "month" not in table:
            return years
        found = (table.get(name) for name in ("month", "day", *_CLOCK))
        rest = [np.zeros(len(table)) if column is None else column for column in found]
        parts = np.nan_to_num(np.transpose([years, *rest]))
    elif name := next((name for name in ("date", "time") if name in table), None):
        parts = _date_parts(table, name)
    else:
        raise table.error("there is no column of times; head one 'year' or 'date'")
    result = np.empty(len(table))
    for row, (year, month, day, *clock) in enumerate(parts.tolist()):
        try:
            # Historical catalogues write 0 for a month or a day that is not known.
            days = date(int(year), int(month) or 1, int(day) or 1).timetuple().tm_yday - 1.0
        except (ValueError, OverflowError):
            raise table.error("there is no such date; correct it", row) from None
        days += sum(value / per_day for value, per_day in zip(clock, _CLOCK.values(), strict=True))
        result[row] = int(year) + days / (365 + calendar.isleap(int(year)))
    return result


def _date_parts(table: Table, name: str) -> FloatArray:
    """Split dates into year, month, day, hour, minute and second."""
    texts = [text.lower() for text in table[name]]
    matches = [_YEAR_FIRST.match(text) or _YEAR_LAST.match(text) for text in texts]
    remedy = "write it year first, as in 1886-09-01 21:51, or add a column 'year'"
    table.require([match is not None for match in matches], f"this is not a date; {remedy}")
    parts = np.array([match.groups("0") for match in matches if match], dtype=float)
    year_last = parts[:, 2] > 99
    day_first, month_first = ((parts[year_last, index] > 12).any() for index in (0, 1))
    if day_first == month_first:
        table.require(~year_last, f"no date shows whether the day or the month is first; {remedy}")
    parts[year_last, :3] = parts[year_last][:, [2, 1, 0] if day_first else [2, 0, 1]]
    return parts
