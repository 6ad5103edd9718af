"""``xseis verify``."""

from pathlib import Path


def verify(*, out: Path | None = None) -> int:
    """Check this installation against the bundled published cases, and write a dated record.

    Parameters
    ----------
    out
        The record, a Markdown file. By default xseis-verification-DATE-TIME.md in this folder.
    """
    from datetime import UTC, datetime

    from xseis import verification
    from xseis.cli.display import console
    from xseis.core.files import replacing, require_writable
    from xseis.verification.case import discover
    from xseis.verification.record import run_case, verification_record

    started = datetime.now(UTC)
    out = out or Path(f"xseis-verification-{started:%Y%m%d-%H%M%S}.md")
    require_writable(out)
    results = {}
    for name, case in discover(verification).items():
        results[name] = run_case(case)
        passed = all(check.passed for check in results[name])
        console().print(f"{'pass' if passed else 'FAIL'}  {name}")
    with replacing(out) as temporary:
        temporary.write_text(verification_record(results, started), encoding="utf-8")
    checks = [check for each in results.values() for check in each]
    failed = sum(not check.passed for check in checks)
    console().print(f"{len(checks) - failed} checks passed, {failed} failed. The record is {out}")
    return 1 if failed else 0
