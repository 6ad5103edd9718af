"""How a result carries its own caveats.

A *note* is known before computing (a stand-in, an interpolated frequency), and is a line of the
``notes`` attribute. A *flag* is known only afterwards (no convergence, a clipped value), and is a
boolean variable with a ``warning`` attribute. The summary and the report show both.
"""

import xarray as xr

from xseis.core.dimensions import Labelled, label


def add_notes(data: Labelled, *notes: str) -> Labelled:
    """Record caveats, each a sentence on one line."""
    return _append(data, "notes", notes)


def add_methods(data: Labelled, *methods: str) -> Labelled:
    """Record methods, each a sentence on one line that ends with its citation."""
    return _append(data, "methods", methods)


def inherit(data: Labelled, *origins: xr.DataArray | xr.Dataset) -> Labelled:
    """Carry over the notes and methods of what `data` was computed from."""
    for origin in origins:
        data = add_methods(add_notes(data, *lines(origin, "notes")), *lines(origin, "methods"))
    return data


def lines(data: xr.DataArray | xr.Dataset, attribute: str) -> list[str]:
    """List the ``notes`` or the ``methods`` of a result and of its variables."""
    holders = [data, *data.data_vars.values()] if isinstance(data, xr.Dataset) else [data]
    found = (line for holder in holders for line in holder.attrs.get(attribute, "").splitlines())
    return list(dict.fromkeys(found))


def flag(
    condition: xr.DataArray, name: str, long_name: str, warning: str, *, when: bool = True
) -> xr.DataArray:
    """Label a boolean array whose values equal to `when` must be shown to the user.

    `warning` completes "3 of 60 ...", as in "analyses did not converge; raise max_iterations".
    """
    flagged = label(condition.astype(bool, copy=False), name, "1", long_name)
    return flagged.assign_attrs(warning=warning, warning_when=int(when))


def caveats(data: xr.Dataset) -> list[str]:
    """List the raised flags of a result with their counts, then its notes. Computes the flags."""
    flags = {name: array for name, array in data.data_vars.items() if "warning" in array.attrs}
    counts = xr.Dataset(
        {
            name: (array.variable == bool(array.attrs.get("warning_when", 1))).sum()
            for name, array in flags.items()
        }
    ).compute()
    raised = [
        f"{int(counts[name]):,} of {array.size:,} {array.attrs['warning']} (see `{name}`)"
        for name, array in flags.items()
        if counts[name]
    ]
    return raised + lines(data, "notes")


def _append(data: Labelled, attribute: str, new: tuple[str, ...]) -> Labelled:
    kept = dict.fromkeys([*data.attrs.get(attribute, "").splitlines(), *new])
    return data.assign_attrs({attribute: "\n".join(kept)}) if kept else data
