"""Write the named pages from the code, for `make generated`."""

import json
import math
import sys
import types
import typing
import warnings
from functools import partial
from pathlib import Path

from pydantic import BaseModel

import xseis
from tests import reference
from tests.support import CASES
from xseis import XseisWarning, verification
from xseis.study.schema import STAGES, Header, sections_in, stage_class
from xseis.verification.case import discover
from xseis.verification.record import check_table, run_case

DOCS = Path(__file__).parent
MARK = "<!-- `make generated` writes everything below this line. -->"
TOPICS = {
    "study": "Studies",
    "io": "Reading and writing files",
    "tree": "Logic trees",
    "sources": "Sources",
    "gmpe": "Ground-motion models",
    "hazard": "Hazard",
    "motion": "Motions",
    "site": "Site response",
    "design": "Design",
    "simulation": "Simulation",
    "report": "Reports and exports",
    "plot": "Figures",
    "core": "Errors and bundled files",
}
WORDS = {float: "number", int: "integer", str: "text", bool: "true or false"}


def study_file() -> str:
    """A table of keys for each table that a study may have. A shared one is described once."""
    parts, described = [], {}

    def describe(model, path, heading):
        described[model] = path
        text = " ".join(model.__doc__.split("\n\n")[0].split())
        parts.append(
            f"{heading}\n\n{text}\n\n| Key | Value | Default | Meaning |\n|---|---|---|---|"
        )
        nested = []
        for name, field in model.model_fields.items():
            key, meaning = field.alias or name, " ".join(field.description.split())
            place = f"{path}.{key}".lstrip(".")
            tables = list(dict.fromkeys(sections_in(field.annotation)))
            for table in tables:
                if table not in described:
                    described[table] = place + (f" ({_kind(table)})" if len(tables) > 1 else "")
                    nested.append(table)
                elif not described[table].startswith(place):
                    meaning += f" Keys as in `{described[table]}`."
            cells = f"`{key}`", _value(field.annotation), default_of(field), meaning
            parts[-1] += "\n| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
        for table in nested:
            describe(table, described[table].split()[0], f"### {described[table]}")
        described[model] = heading.lstrip("# ")

    describe(Header, "", "## Top level")
    for stage in STAGES:
        describe(stage_class(stage), stage, f"## {stage}")
    return "\n\n".join(parts)


def validation() -> str:
    """Run every reference case."""
    if not CASES.is_dir():
        sys.exit("The validation page needs the other programs' results, in ../shared/cases.")
    warnings.simplefilter("ignore", XseisWarning)
    external = {name: partial(case, CASES) for name, case in discover(reference).items()}
    parts = []
    for title, cases in (
        ("Published tables and closed forms", discover(verification)),
        ("Other programs", external),
    ):
        parts.append(f"## {title}")
        for topic in dict.fromkeys(name.split(".")[0] for name in cases):
            chosen = [case for name, case in cases.items() if name.startswith(f"{topic}.")]
            words = topic.replace("_", " ").capitalize()
            parts.append("### " + words.replace("Gmpe", "GMPEs").replace("gmrs", "GMRS"))
            parts.append(check_table(check for case in chosen for check in run_case(case)))
    return "\n\n".join(parts)


def api() -> str:
    """Have Sphinx print the docstring of each public name, grouped by package."""
    groups = {}
    for name in xseis.__all__:
        found = getattr(xseis, name)
        if callable(found):
            kind = "class" if isinstance(found, type) else "function"
            groups.setdefault(found.__module__.split(".")[1], []).append(
                f".. auto{kind}:: xseis.{name}"
            )
    groups["core"].append(
        ".. py:data:: xseis.PGA\n\n   The `frequency` of peak ground acceleration: infinity."
    )
    groups["plot"] = [f".. autofunction:: xseis.plot.{name}" for name in xseis.plot.__all__]
    assert set(groups) == set(TOPICS)
    return "\n\n".join(
        f"## {title}\n\n```{{eval-rst}}\n" + "\n".join(groups[package]) + "\n```"
        for package, title in TOPICS.items()
    )


def page(name: str) -> str:
    """Return a page's own introduction, followed by what is generated."""
    introduction = (DOCS / f"{name}.md").read_text(encoding="utf-8").split(MARK)[0]
    body = {"api": api, "study-file": study_file, "validation": validation}[name]()
    return f"{introduction}{MARK}\n\n{body}\n"


def _kind(model) -> str:
    """Name one of several alternative tables by the fixed value that selects it."""
    for name, field in model.model_fields.items():
        if (
            typing.get_origin(field.annotation) is typing.Literal
            and len(typing.get_args(field.annotation)) == 1
        ):
            return f"{name} = {_value(field.annotation).strip('`')}"
    return model.__name__


def _value(annotation) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _value(arguments[0])
    if origin is typing.Literal:
        return ", ".join(f"`{json.dumps(each)}`" for each in arguments)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(
            dict.fromkeys(_value(each) for each in arguments if each is not type(None))
        )
    if origin in (list, tuple):
        return f"[{_value(arguments[0])}, …]"
    if origin is dict or (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return "table"
    return WORDS.get(annotation, "value")


def default_of(field) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ([], {}, ""):
        return ""
    text = json.dumps(value, default=lambda model: model.model_dump(exclude_none=True))
    return f"`{text.replace(json.dumps(math.inf), json.dumps('PGA'))}`"


if __name__ == "__main__":
    for name in sys.argv[1:]:
        (DOCS / f"{name}.md").write_text(page(name), encoding="utf-8")
