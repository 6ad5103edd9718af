"""Response spectra, and the comparison of approaches to the soil spectrum."""

from collections.abc import Mapping

import xarray as xr
from matplotlib.axes import Axes

from xseis.core.dimensions import require_dimensions
from xseis.core.errors import InputError, suggest
from xseis.plot.labels import conditions, words
from xseis.plot.selection import Result, at, only, series, variable
from xseis.plot.style import (
    DASHES,
    MAIN,
    FrequencyAxis,
    finish,
    fractile_style,
    log_axis,
    new_axes,
    positive,
    styles,
)

ACCELERATION = "Spectral acceleration (g)"


def spectra(
    spectra: xr.DataArray | xr.Dataset | Mapping[str, xr.DataArray],
    *,
    emphasis: str | None = None,
    period: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Plot response spectra on log-log axes. PGA is a point set apart from the line.

    Parameters
    ----------
    spectra : xarray.DataArray, xarray.Dataset or mapping
        Accelerations in g over ``frequency``, or several by name, each on its own frequencies. Each
        combination of other labels, such as ``aef``, is a line.
    emphasis : str, optional
        The name of the one to draw heavy and black.
    period : bool
        Plot against period instead of frequency.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    named = _named(spectra)
    if emphasis is not None and emphasis not in named:
        raise InputError(f"there is no spectrum {emphasis!r}; {suggest(emphasis, named)}")
    lines = [
        (
            name,
            ", ".join(
                filter(None, (words(name) if isinstance(spectra, xr.Dataset) else name, part))
            ),
            line,
        )
        for name, array in named.items()
        for part, line in series(array, "frequency")
    ]
    ax = new_axes(ax)
    axis = FrequencyAxis(ax, [line["frequency"] for *_, line in lines], period=period)
    log_axis(ax, "y")
    looks = styles(ax, len(lines))
    if len(named) > 1 and (aefs := _shared_aefs(named)):
        looks = [
            look
            | {"color": looks[aefs.index(float(line["aef"]))]["color"]}
            | {"linestyle": DASHES[list(named).index(name) % len(DASHES)]}
            # PGA has no line whose dashes could tell soil from rock.
            | ({} if name == next(iter(named)) else {"markerfacecolor": "white"})
            for look, (name, _, line) in zip(looks, lines, strict=True)
        ]
    for (name, text, line), style in zip(lines, looks, strict=True):
        if name == emphasis and named[name].size == line.size:
            style = MAIN | {"zorder": 1.9}  # On top, it would hide a spectrum that it equals.
        elif (
            "fractile" in line.coords
            and named[name].size == line.size * named[name]["fractile"].size
        ):
            style = fractile_style(float(line["fractile"]))
        axis.draw(line["frequency"].values, positive(line.values), text, style)
    shared = {conditions(array) for array in named.values()}
    key = "AEF" if set(named) == {""} and set(named[""].dims) == {"frequency", "aef"} else ""
    return finish(ax, None, ACCELERATION, title=shared.pop() if len(shared) == 1 else "", key=key)


def approaches(
    soil: Result,
    aef: float | None = None,
    *,
    relative_to: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Compare the soil spectra of Approaches 1 to 4 (NUREG/CR-6769, section 4).

    Parameters
    ----------
    soil : xarray.DataTree, xarray.Dataset or xarray.DataArray
        The ``soil`` stage of a study with several approaches, or its ``approach_uhs``.
    aef : float, optional
        The annual exceedance frequency; needed if there are several.
    relative_to : str, optional
        Plot each spectrum divided by that of this approach, such as ``"4"``.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    uhs = only(at(variable(soil, "approach_uhs"), aef=aef), "approach", "frequency").compute()
    names = [str(name) for name in uhs["approach"].values]
    if relative_to is not None:
        if relative_to not in names:
            raise InputError(f"there is no approach {relative_to!r}; {suggest(relative_to, names)}")
        uhs = uhs / uhs.isel(approach=names.index(relative_to), drop=True)
    lines = {f"Approach {name}": line for name, line in zip(names, uhs, strict=True)}
    ax = spectra(lines, emphasis=f"Approach {relative_to or names[0]}", ax=ax)
    if relative_to is not None:
        ax.set(yscale="linear", ylabel=f"Ratio to Approach {relative_to}")
    return ax


def _shared_aefs(named: dict[str, xr.DataArray]) -> list[float]:
    """List the AEFs if every array is a set of UHS, so that one colour can mean one AEF."""
    if any(set(array.dims) != {"frequency", "aef"} for array in named.values()):
        return []
    return list(dict.fromkeys(float(aef) for array in named.values() for aef in array["aef"]))


def _named(
    spectra: xr.DataArray | xr.Dataset | Mapping[str, xr.DataArray],
) -> dict[str, xr.DataArray]:
    if isinstance(spectra, xr.DataTree) or not isinstance(spectra, xr.DataArray | Mapping):
        raise InputError('give spectra as an array, as results["soil"]["uhs"] is, or a mapping')
    named = {"": spectra} if isinstance(spectra, xr.DataArray) else dict(spectra.items())
    if not named:
        raise InputError("there are no spectra to plot; give one or more")
    for name, array in named.items():
        require_dimensions(array, str(name or "the spectrum"), "frequency")
        if (units := array.attrs.get("units", "g")) != "g":
            raise InputError(f"{name or 'the spectrum'} has the units {units}; give spectra in g")
    return {str(name): array for name, array in named.items()}
