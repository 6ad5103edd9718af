"""The look that all figures share. Nothing here changes matplotlib's global settings."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.plot.labels import plain, power

Style = dict[str, Any]

# Colours that colour-blind readers can tell apart, and dashes that survive a grey printer.
COLOURS = ("#0b5394", "#d55e00", "#00875f", "#aa4499", "#c99700", "#3fa3d9", "#7a4a1e", "#666666")
DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (1.2, 1.2)), (0, (8, 1.5, 2, 1.5)))
MAIN: Style = {"color": "#111111", "linewidth": 2.0, "zorder": 4}
CROWD: Style = {"color": "#9aa7b4", "linewidth": 0.6, "alpha": 0.7, "zorder": 1.8}
MINOR_GRID: Style = {"color": "#ebeef1", "linewidth": 0.4}
_MARKED_POINTS = 12
_PGA_GAP = 2.5


def new_axes(ax: Axes | None, **options: Any) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    return ax if ax is not None else _figure().add_subplot(**options)


def new_panels(ax: Sequence[Axes] | None, count: int) -> tuple[Axes, ...]:
    """Return `ax`, or a new figure's column of panels that share their x axis."""
    if ax is None:
        return tuple(_figure().subplots(count, sharex=True))
    if isinstance(ax, Axes) or len(ax) != count:
        raise InputError(f"this figure has {count} panels; give ax a list of {count} axes")
    return tuple(ax)


def fit_tree(ax: Axes) -> None:
    """Size the figure of a logic tree, whose y axis counts lines of text."""
    ax.figure.figure.set_size_inches(8.0, 0.26 * (ax.get_ylim()[0] + 1))


def styles(ax: Axes, count: int, *, ordered: bool = False) -> list[Style]:
    """Choose a style for each of `count` lines, after those that the axes already have."""
    if ordered and count > len(COLOURS):
        shades = colormaps["viridis"](np.linspace(0, 0.9, count))
        return [
            {"color": tuple(shade), "linestyle": DASHES[place % 2], "linewidth": 1.3}
            for place, shade in enumerate(shades)
        ]
    start = len(ax.get_legend_handles_labels()[0])
    return [
        {
            "color": COLOURS[place % len(COLOURS)],
            "linestyle": DASHES[place % len(DASHES)],
            "linewidth": 1.4,
        }
        for place in range(start, start + count)
    ]


def fractile_style(fractile: float) -> Style:
    """Draw the median solid, and each pair of fractiles about it fainter and more broken."""
    distance = abs(fractile - 0.5)
    dashes = "-" if distance < 0.01 else (0, (5, 1.5)) if distance < 0.4 else (0, (1.2, 1.2))
    colour = COLOURS[2] if distance < 0.01 else COLOURS[int(fractile > 0.5)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.3}


def positive(values: ArrayLike) -> FloatArray:
    """Leave a gap for what a logarithmic axis cannot show."""
    numbers = np.asarray(values, dtype=float)
    return np.where((numbers > 0) & np.isfinite(numbers), numbers, np.nan)


def draw(ax: Axes, x: ArrayLike, y: ArrayLike, name: str, style: Style) -> None:
    """Draw one line, or one for each column of `x` or `y` under one name."""
    lines = ax.plot(x, y, **style)
    if name and lines:
        lines[0].set_label(plain(name))


def log_axis(ax: Axes, which: Literal["x", "y"], *, powers: bool = False) -> None:
    """Make an axis logarithmic, labelled with plain numbers or with powers of ten."""
    axis = getattr(ax, f"{which}axis")
    if axis.get_scale() != "log":
        ax.set(**{f"{which}scale": "log"})

    def minor(value: float, _: int) -> str:
        low, high = sorted(axis.get_view_interval())
        digit = round(value / 10 ** math.floor(math.log10(value)))
        widest = {2: 400 if which == "y" else 150, 5: 400 if which == "y" else 150, 3: 20, 7: 10}
        shown = high < widest.get(digit, 4) * low
        return f"{value:g}" if shown and not powers else ""

    axis.set_major_locator(ticker.LogLocator(numticks=14))
    axis.set_minor_locator(ticker.LogLocator(subs=range(2, 10), numticks=14))
    axis.set_major_formatter(lambda value, _: power(value) if powers else f"{value:g}")
    axis.set_minor_formatter(minor)


class FrequencyAxis:
    """A logarithmic x axis of frequency or period, on which PGA is a point set apart."""

    def __init__(self, ax: Axes, frequencies: Sequence[ArrayLike], *, period: bool = False) -> None:
        self.ax, self.period = ax, period
        known = np.concatenate([np.ravel(each) for each in frequencies])
        self.pga = _PGA_GAP * max([100.0, *known[np.isfinite(known)]])
        log_axis(ax, "x")
        ax.set_xlabel("Period (s)" if period else "Frequency (Hz)")
        if np.isinf(known).any():
            self._mark_pga()

    def place(self, frequency: ArrayLike) -> FloatArray:
        """Find frequencies on the axis."""
        finite = np.where(np.isinf(frequency), self.pga, frequency)
        return 1 / finite if self.period else finite

    def draw(self, frequency: FloatArray, values: FloatArray, name: str, style: Style) -> None:
        """Draw one spectrum, or one for each column of `values`."""
        finite = np.isfinite(frequency)
        dots = {"marker": "o", "markersize": 2 * style["linewidth"] + 0.6}
        # Between few frequencies the line is only a guide to the eye, so show where they are.
        marked = dots if finite.sum() <= _MARKED_POINTS and values.ndim == 1 else {}
        draw(self.ax, self.place(frequency[finite]), values[finite], name, style | marked)
        if not finite.all():
            draw(self.ax, self.place(frequency[~finite]), values[~finite], "", style | dots)

    def _mark_pga(self) -> None:
        place = float(self.place(math.inf))
        decades = self.place(10.0 ** np.arange(-3, math.floor(math.log10(self.pga / 2)) + 1))
        steps = np.outer(decades, np.arange(2, 10)).ravel()
        inside = steps > 2 * place if self.period else steps < place / 2
        self.ax.xaxis.set_major_locator(ticker.FixedLocator([*decades, place]))
        self.ax.xaxis.set_minor_locator(ticker.FixedLocator(steps[inside].tolist()))
        self.ax.xaxis.set_major_formatter(lambda x, _: "PGA" if x == place else f"{x:g}")


def finish(ax: Axes, x: str | None, y: str | None, *, title: str = "", key: str = "") -> Axes:
    """Add the labels, the grid and the legend, whose heading is `key`."""
    for text, setter in ((x, ax.set_xlabel), (y, ax.set_ylabel)):
        if text is not None:
            setter(plain(text))
    if title:
        ax.set_title(plain(title), loc="left", fontsize="medium", y=1.0)
    ax.set_axisbelow(True)
    ax.grid(which="major", color="#cfd5db", linewidth=0.6)
    ax.grid(which="minor", **MINOR_GRID)
    drawn = any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in ax.lines)
    if not (drawn or ax.collections or ax.patches):
        ax.set(xlim=(0.1, 10), ylim=(0.1, 10))
        ax.text(0.5, 0.5, "No values to draw", ha="center", transform=ax.transAxes)
    _legend(ax, key)
    return ax


def _legend(ax: Axes, key: str) -> None:
    names = ax.get_legend_handles_labels()[1]
    if not names:
        return
    options: Style = {"fontsize": "small", "title": plain(key) or None, "title_fontsize": "small"}
    longest = max(map(len, names))
    if len(names) <= 3 and longest <= 18:
        options |= {"edgecolor": "#cfd5db", "fancybox": False, "framealpha": 0.9}
    else:  # It would hide the curves, so it goes under the axis.
        rows = math.ceil(len(names) / max(1, min(6, 68 // (longest + 7))))
        options |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.6}
        options |= {"ncols": math.ceil(len(names) / rows), "columnspacing": 1.2, "frameon": False}
    for handle in ax.legend(handlelength=2.6, **options).get_lines():
        handle.set(alpha=1.0, linewidth=max(handle.get_linewidth(), 1.0))
        if handle.get_linestyle() != "None":  # A marker would cover the dashes.
            handle.set_marker("")


def _figure() -> Any:
    from matplotlib import pyplot  # The report draws without it, and so without a display.

    return pyplot.figure(layout="constrained")
