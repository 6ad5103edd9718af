"""What the page shows of matched time histories and their acceptance."""

import itertools
import math
from collections.abc import Iterator

import xarray as xr

from xseis import plot
from xseis.design.criteria import CITATIONS
from xseis.design.matching import LIMITS
from xseis.plot.labels import words
from xseis.report.blocks import Block, Download, Table, figure, number, tabulate
from xseis.report.sections import Stages
from xseis.report.tables import ResultTable

_MEASURES = {
    "pga": "PGA",
    "pgv": "PGV",
    "pgd": "PGD",
    "arias_intensity": "Arias intensity",
    "duration_5_75": "5–75% duration",
    "cav": "CAV",
    "accepted": "Accepted",
}
_MOST_SETS = 7
_COUNTS = ("sets", "adjacent_below", "points_below")


def motions(stages: Stages) -> Iterator[Block]:
    group, here = stages.groups["motions"], stages.one_site("motions")
    yield _acceptance(here, stages.caption(f"Acceptance by {standard(group)}.", "motions"))
    yield tabulate(
        "motions.measures", "Measures of each record.", group, _MEASURES, down=["set", "component"]
    )
    # A checker wants to see a set that failed, if there is one.
    accepted = here["accepted"].broadcast_like(here["pga"]).all("component")
    chosen = here.isel(set=int(accepted.values.argmin()))[
        ["acceleration", "sa", "seed_sa", "target"]
    ]
    chosen = chosen.compute()
    which = f" of set {chosen['set'].item()}" * (here.sizes["set"] > 1)
    band = LIMITS["unbiased" if group.attrs["standard"] == "unbiased" else "envelope"][:2]
    for component in here["component"].values:
        one = chosen.sel(component=component)
        name = stages.caption(f"Component {component}{which}.", "motions")
        yield figure(f"{name} Time histories.", plot.record, one["acceleration"], panels=3)
        caption = f"{name} Its spectrum, the target, and the unscaled seed's."
        yield figure(
            caption, plot.spectral_match, one["sa"], one["target"], one["seed_sa"], band=band
        )
    yield figure(f"Build-up of Arias intensity{which}.", plot.arias, chosen["acceleration"])


def standard(group: xr.Dataset) -> str:
    """Cite the criteria that the records were checked against."""
    return CITATIONS[group.attrs["standard"]]


def _acceptance(group: xr.Dataset, caption: str) -> Table:
    """List each criterion's limits and values, with a column for each component."""
    names = ["value", "lower_limit", "upper_limit", "passed"]
    checks = xr.broadcast(group[names], group["pga"])[0].transpose("set", "criterion", "component")
    checks = checks.compute()
    failing = ~(checks["passed"] | ~checks["required"]).all(["criterion", "component"])
    order = sorted(range(checks.sizes["set"]), key=lambda place: not failing.values[place])
    several = len(order) > 1
    rows = []
    for place, line in itertools.product(
        sorted(order[:_MOST_SETS]), range(checks.sizes["criterion"])
    ):
        row = checks.isel(set=place, criterion=line)
        unit, is_count = row["unit"].item(), row["criterion"].item() in _COUNTS
        text = words(row["description"].item()) + ("" if unit == "1" else f" ({unit})")
        bounds = zip(row["lower_limit"].values, row["upper_limit"].values, strict=True)
        limits = " / ".join(dict.fromkeys(_limits(*pair) for pair in bounds))
        # One figure more than elsewhere, so that a value near its limit shows on which side it is.
        values = [f"{value:g}" if is_count else number(value, 4) for value in row["value"].values]
        missed = ", ".join(row["component"].values[~row["passed"].values])
        verdicts = (
            ("pass", f"FAIL: {missed}") if row["required"] else ("within", f"outside: {missed}")
        )
        rows.append(
            [*[str(row["set"].item())] * several, text, limits, *values, verdicts[bool(missed)]]
        )
    headings = [*["Set"] * several, "Criterion", "Limit", *checks["component"].values, "Result"]
    remark = "“Within” and “outside” mark guidelines, which do not decide acceptance."
    remark *= not checks["required"].values.all()
    if len(order) > _MOST_SETS:
        remark += f" Shows {_MOST_SETS} of the {len(order):,} sets, any that fail first."
    source = ResultTable("motions.acceptance", checks, ("set", "component", "criterion"))
    return Table(
        caption,
        [[(text, 1, 1) for text in headings]],
        rows,
        1 + several,
        remark,
        Download.of(source),
    )


def _limits(lower: float, upper: float) -> str:
    if math.isnan(lower):
        return "none" if math.isnan(upper) else f"≤ {upper:.4g}"
    return f"≥ {lower:.4g}" if math.isnan(upper) else f"{lower:.4g} to {upper:.4g}"
