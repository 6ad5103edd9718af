"""From the rows of a bundled table to arrays with frequency last."""

import numpy as np
import pandas as pd

from xseis.core.dimensions import PGA, FloatArray

# Marks the PGV row while a table is being arranged. It is never a user's frequency.
PGV_ROW = -1.0


def row_frequency(table: pd.DataFrame) -> FloatArray:
    """Return each row's frequency, from ``imt`` and ``frequency_hz`` or ``period_s``."""
    imt = table["imt"].str.upper()
    frequency = table["frequency_hz"] if "frequency_hz" in table else 1 / table["period_s"]
    return np.select([imt == "PGA", imt == "PGV"], [PGA, PGV_ROW], frequency)


def in_order(table: pd.DataFrame) -> pd.DataFrame:
    """Index a table by frequency and sort it: Sa ascending, then PGA, then PGV."""
    frequency = row_frequency(table)
    return table.set_index(frequency).iloc[np.lexsort((frequency, frequency == PGV_ROW))]


def columns(table: pd.DataFrame) -> dict[str, FloatArray]:
    """Return the numeric columns of a table."""
    return {
        str(name): column.to_numpy(float) for name, column in table.select_dtypes("number").items()
    }


def frequencies(table: pd.DataFrame) -> tuple[FloatArray, bool]:
    """Return the frequencies of an ordered table, and whether PGV follows them."""
    rows = table.index.unique().to_numpy(float)
    return rows[rows != PGV_ROW], bool((rows == PGV_ROW).any())
