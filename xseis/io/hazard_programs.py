"""Hazard curves as OpenQuake and the USGS's programs write them."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core.errors import InputError, located
from xseis.core.files import FilePath
from xseis.io.branches import Branch
from xseis.io.cells import is_number
from xseis.io.hazard_curve import Curve, Site, Stated, agreed
from xseis.io.hazard_table import level_headers, read_sites
from xseis.io.labels import SPREAD, Statistic, frequency_of, has_frequencies
from xseis.io.table import Column, Table

_POE = re.compile(r"poe-(\d*\.?\d+(?:e[-+]?\d+)?)", re.IGNORECASE)
_VALUE = Column("value", required=True)


def is_openquake_header(header: str) -> bool:
    """Whether a header names a level, or a spectral ordinate, in OpenQuake's way."""
    return bool(_POE.fullmatch(header)) or "~" in header


def openquake_metadata(table: Table) -> dict[str, str]:
    """Read the ``key=value`` pairs of an export's first line."""
    pairs = re.findall(
        r"""(\w+)=(\([^)]*\)|'[^']*'|"[^"]*"|[^\s,;"|]+)""", " ".join(table.preamble)
    )
    return {key.lower(): value.strip("'\"").lower() for key, value in pairs}


def openquake_curves(table: Table, stated: Stated) -> list[Curve] | None:
    """Read an export of hazard curves, one site a row; None if the table is not one."""
    if any("~" in header for header in table.headers):
        raise table.error("holds uniform hazard spectra, not curves; read it with read_spectrum")
    levels = {i: float(m[1]) for i in table.others if (m := _POE.fullmatch(table.headers[i]))}
    if not levels:
        return None
    metadata = openquake_metadata(table)
    with located(table.file, "row 1"):
        frequency = frequency_of(metadata.get("imt", ""))
        if frequency is None and "imt" in metadata:
            raise InputError(f"{metadata['imt']} is not PGA or SA(period); export one of those")
        frequency = agreed("the frequency", frequency, stated.frequency)
        if frequency is None:
            raise InputError('no imt is stated; restore the first line, or give frequency="PGA"')
        span = metadata.get("investigation_time")
        if span is not None and not (re.fullmatch(r"\d+\.?\d*", span) and float(span) > 0):
            raise InputError(f"investigation_time={span} is not a number of years; correct it")
        time_span = agreed("the time span", float(span) if span else None, stated.time_span)
        agreed("the quantity", "probability", stated.quantity)
        statistic, branch = _kind(metadata, stated)
    values = np.transpose([table.read(index, _VALUE, "") for index in levels])
    return [
        Curve(
            table.file,
            partial(_row, table, position),
            np.array(list(levels.values())),
            values[position],
            frequency,
            "probability",
            time_span,
            statistic,
            site,
            branch,
        )
        for position, site in enumerate(read_sites(table))
    ]


def _kind(metadata: dict[str, str], stated: Stated) -> tuple[Statistic, Branch | None]:
    kind = metadata.get("kind", "")
    if kind in ("mean", "std"):
        return "mean" if kind == "mean" else SPREAD, None
    if match := re.fullmatch(r"quantile-(\d*\.\d+)", kind):
        return float(match[1]), None
    if re.fullmatch(r"rlz-\d+", kind):
        return "mean", Branch(kind)
    if not kind and "source_model_tree_path" in metadata:
        paths = (metadata.get(key, "") for key in ("source_model_tree_path", "gsim_tree_path"))
        return "mean", Branch("~".join("_".join(re.findall(r"[\w.-]+", path)) for path in paths))
    if not kind and stated.statistic not in (None, "fractiles"):
        return stated.statistic, None
    if kind:
        raise InputError(f"kind={kind!r} is not a mean, a quantile or a realization; export one")
    raise InputError('nothing says what kind of curve this is; give statistic="mean" or a fractile')


def nshmp_curves(table: Table, stated: Stated) -> list[Curve] | None:
    """Read nshmp-haz's ``curves.csv``: one site a row, under bare levels in g."""
    indices = [index for index in table.others if is_number(table.headers[index])]
    is_nshmp = "lon" in table and "lat" in table and len(indices) == len(table.others) > 1
    if not is_nshmp or "amplitude" in table or has_frequencies(table):
        return None
    folder = Path(table.file).resolve().parent.name
    frequency = frequency_of(folder) if stated.frequency is None else stated.frequency
    if frequency is None:
        raise table.error(
            "nshmp-haz names the intensity measure only in the folder, such as SA0P2; "
            'keep the file in that folder, or give frequency=5 or frequency="PGA"'
        )
    quantity = stated.quantity or ("probability" if stated.time_span else None)
    if quantity is None:
        raise table.error(
            "nshmp-haz writes annual rates and probabilities alike; look at valueFormat in the "
            'run\'s configuration, and give quantity="rate" (ANNUAL_RATE) or '
            'quantity="probability" with time_span=1 (POISSON_PROBABILITY)'
        )
    levels = level_headers(table, indices, "g")
    values = np.transpose([table.read(index, _VALUE, "") for index in indices])
    return [
        Curve(
            table.file,
            partial(_row, table, position),
            levels,
            values[position],
            frequency,
            quantity,
            stated.time_span,
            site=site,
        )
        for position, site in enumerate(read_sites(table))
    ]


def usgs_curves(document: Any, file: FilePath, stated: Stated) -> list[Curve]:
    """Read a response of the USGS's static hazard-curve service."""
    agreed("the quantity", "rate", "probability" if stated.time_span else stated.quantity)
    try:
        return [
            curve
            for number, response in enumerate(document["response"])
            for curve in _usgs_response(response, file, f"response {number + 1}")
        ]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"is not a USGS hazard-curve response with metadata.xvals and data.yvals ({error!r}); "
            "save its curves as a table with the columns frequency_hz, sa_g, aef"
        ) from None


def _usgs_response(response: Any, file: FilePath, place: str) -> list[Curve]:
    metadata = response["metadata"]
    if "εbins" in metadata or "rlabel" in metadata:
        raise InputError("is a USGS deaggregation, which is not read; download the hazard curves")
    if not re.search(r"\(g\)", metadata["xlabel"]) or "Annual Freq" not in metadata["ylabel"]:
        raise InputError(
            f"has {metadata['ylabel']!r} against {metadata['xlabel']!r}; "
            "only annual frequencies against ground motion in g are read",
            place=place,
        )
    frequency = frequency_of(metadata["imt"]["value"])
    if frequency is None:
        raise InputError("the imt is not PGA or a spectral acceleration; remove it", place=place)
    # The dynamic service lists each kind of source after the total.
    entries = [entry for entry in response["data"] if entry.get("component", "Total") == "Total"]
    levels = np.array(metadata["xvals"] if "xvals" in metadata else metadata["xvalues"], float)
    curves = []
    for entry in entries:
        values = np.array(entry["yvals"] if "yvals" in entry else entry["yvalues"], float)
        if values.shape != levels.shape or values.ndim != 1 or np.isnan(levels + values).any():
            raise InputError("xvals and yvals do not pair up; download it again", place=place)
        lon, lat = (float(entry.get(key, metadata[key])) for key in ("longitude", "latitude"))
        curves.append(
            Curve(
                file,
                lambda position: f"{place}, value {position + 1}",
                levels,
                values,
                frequency,
                "rate",
                site=Site(None, lon, lat),
            )
        )
    return curves


def _row(table: Table, row: int, position: int) -> str:
    return table.place(row)
