"""Running the cases, and setting down how they came out."""

import math
import platform
from collections.abc import Callable, Iterable
from datetime import datetime

import xseis
from xseis.study.software import library_versions, software_hash
from xseis.verification.case import Check


def run_case(case: Callable[[], Iterable[Check]]) -> list[Check]:
    """Run one case. One that raises, or checks nothing, has failed; the others must still run."""
    try:
        return list(case()) or [Check("The case made no check", "", math.nan, 0.0)]
    except Exception as error:
        return [Check(f"The case stopped: {type(error).__name__}: {error}", "", math.nan, 0.0)]


def check_table(checks: Iterable[Check]) -> str:
    """Write checks as a Markdown table."""
    rows = [
        ("Quantity", "Reference", "Misfit", "Tolerance", "Result"),
        ("---", "---", "--:", "--:", "---"),
    ]
    for check in checks:
        misfit, tolerance = (_amount(each, check.unit) for each in (check.misfit, check.tolerance))
        rows.append(
            (
                check.quantity,
                check.reference,
                misfit,
                tolerance,
                "pass" if check.passed else "**FAIL**",
            )
        )
    cells = ((" ".join(cell.split()).replace("|", r"\|") for cell in row) for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def verification_record(results: dict[str, list[Check]], started: datetime) -> str:
    """Write the record that a user files to qualify an installation."""
    checks = [check for each in results.values() for check in each]
    failed = sum(not check.passed for check in checks)
    return f"""\
# xseis verification record

**Result: {"FAIL" if failed else "PASS"}.** {len(checks) - failed} of {len(checks)} checks passed.

- Date: {started.isoformat(timespec="seconds")}
- xseis: {xseis.__version__}
- SHA-256 of its code, tables and library versions: {software_hash()}
- Libraries: {library_versions()}
- Python: {platform.python_version()}
- System: {platform.platform()} on {platform.node()}

Each row compares a result computed on this installation with a published table or a closed form.
The misfit is the largest found, unless the row says otherwise.

{check_table(checks)}
"""


def _amount(value: float, unit: str) -> str:
    value = 100 * value if unit == "%" else value
    # Round-off differs from one machine to the next, and says nothing.
    number = "< 1e-06" if 0 < abs(value) < 1e-6 else f"{value:.3g}"
    return f"{number}%" if unit == "%" else f"{number} {unit}".strip()
