"""``xseis check``."""

from pathlib import Path


def check(study: Path, /) -> None:
    """Validate a study and print the size of the job, without computing.

    Parameters
    ----------
    study
        A TOML study, or an OpenQuake job.ini.
    """
    from xseis.cli.display import describe_plan
    from xseis.study.plan import plan_study
    from xseis.study.schema import load_study

    describe_plan(plan_study(load_study(study)))
