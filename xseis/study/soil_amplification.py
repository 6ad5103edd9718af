"""Where the [soil] stage takes its amplification from: tables, or the [site] stage."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA, FloatArray, describe, pick
from xseis.core.errors import InputError, located
from xseis.core.notes import inherit
from xseis.study.inputs import AmplificationInput
from xseis.study.section import Context, Frequency


class AmplificationTable(AmplificationInput):
    """A table of median amplification and its sigma, at rock amplitudes or at AEFs."""

    min_frequency: float = 0.0
    """The table serves rock frequencies from this one up, in Hz."""
    max_frequency: Frequency = PGA
    """The table serves rock frequencies below this one, in Hz; `"PGA"` includes PGA itself."""

    def serves(self, frequency: FloatArray) -> np.ndarray:
        """Say which of these frequencies the table is for."""
        below = (frequency < self.max_frequency) | (self.max_frequency == PGA)
        return below & (frequency >= self.min_frequency)


def read_tables(
    entries: Sequence[AmplificationTable], context: Context, frequencies: FloatArray
) -> xr.Dataset:
    """Read and join tables, of which exactly one must serve each of the rock's `frequencies`."""
    serves = np.array([each.serves(frequencies) for each in entries])
    for frequency, count in zip(frequencies, serves.sum(axis=0), strict=True):
        if count != 1:
            raise InputError(
                f"{count} tables serve {describe('frequency', frequency)}; "
                "set min_frequency and max_frequency so that exactly one does",
                place="amplification",
            )
    tables = []
    for number, each in enumerate(entries, start=1):
        with located(place=f"amplification[{number}]"):
            table = each.read(context)
            tables.append(table.isel(frequency=each.serves(table["frequency"].values)))
    return _join(tables)


def has_scenario_motions(context: Context) -> bool:
    """Whether [site] was driven by the spectra of [scenarios]."""
    return context.has("site") and bool(context.section("site").motions.scenarios)


def find_held(
    amplification: xr.Dataset, rock_uhs: xr.DataArray, rock_sa: xr.DataArray | None
) -> xr.DataArray:
    """Find the rock UHS values that lie beyond the rock motions for which there are factors.

    `rock_sa` are those motions, if the amplification is from site response.
    """
    if "aef" in amplification.dims:
        known, wanted = amplification["aef"].rename(aef="level"), rock_uhs["aef"]
        known = known.where(amplification["median_factor"].rename(aef="level").notnull())
    elif rock_sa is not None:
        known, wanted = rock_sa, rock_uhs
    else:
        known = amplification["amplitude"].where(amplification["median_factor"].notnull())
        wanted = rock_uhs
    known = pick(known, "frequency", rock_uhs["frequency"].values, "the amplification")
    known = known.reset_coords(drop=True)
    others = [name for name in known.dims if name != "frequency"]
    beyond = (wanted < 0.99 * known.min(others)) | (wanted > 1.01 * known.max(others))
    return beyond.broadcast_like(rock_uhs)


def _join(tables: list[xr.Dataset]) -> xr.Dataset:
    first = tables[0]
    shapes = [
        table.drop_dims(["frequency", "amplitude", "aef"], errors="ignore") for table in tables
    ]
    if any(set(table.dims) != set(first.dims) for table in tables) or not all(
        shape.equals(shapes[0]) for shape in shapes
    ):
        raise InputError(
            "the tables must all be at amplitudes or all at AEFs, and have the same branches",
            place="amplification",
        )
    joined = xr.concat(tables, "frequency", coords="minimal", compat="override", join="outer")
    return inherit(joined.drop_duplicates("frequency").sortby("frequency"), *tables)
