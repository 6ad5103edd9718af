"""Reading a study file, and saying plainly what is wrong with one."""

import importlib
import re
import tomllib
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, Field, ValidationError
from pydantic_core import ErrorDetails

from xseis.core.errors import InputError, located, suggest
from xseis.core.files import FilePath
from xseis.io.text import read_text
from xseis.study.limits import Limits
from xseis.study.section import Section, Stage

# In the order in which they run. A stage may use only those before it.
STAGES = ("simulation", "rock", "deaggregation", "scenarios", "site", "soil", "design", "motions")
_MOST_MISTAKES = 10

Table = TypeVar("Table", bound=Section)


class Header(Section):
    """The keys that come before the first table."""

    title: str = ""
    """A name for the study, shown in the summary and the report."""
    seed: int = Field(default=0, ge=0)
    """The seed of every random draw."""
    notes: list[str] = []
    """Caveats of your own, such as a stand-in for missing data. They are shown with the results."""
    limits: Limits = Limits()
    """How large a job may be before it is refused."""


@dataclass(frozen=True)
class Study:
    """A study file whose keys and values are valid. The files it names have not been read yet."""

    path: Path
    text: str
    header: Header
    stages: dict[str, Stage]


def load_study(path: FilePath) -> Study:
    """Read and validate a TOML study or an OpenQuake ``job.ini``."""
    path = Path(path)
    text = read_text(path)
    with located(path):
        if path.suffix.lower() == ".ini":
            job = importlib.import_module("xseis.study.openquake")
            return Study(path.absolute(), text, Header(), job.job_stages(path.absolute()))
        tables = parse_toml(text)
        known = [*Header.model_fields, *STAGES]
        for key in tables:
            if key not in known:
                raise InputError(f"unknown key; {suggest(key, known)}", place=key)
        header = _validate(Header, {k: v for k, v in tables.items() if k not in STAGES}, ())
        stages = {
            name: _validate(stage_class(name), tables[name], (name,))
            for name in STAGES
            if name in tables
        }
        if not stages:
            raise InputError("there is nothing to run; add a table such as [rock] or [site]")
    return Study(path.absolute(), text, header, stages)


def stage_class(name: str) -> type[Stage]:
    """Import the class of one stage. Importing them all would slow a study that uses few."""
    module = importlib.import_module(f"xseis.study.stages.{name}")
    return next(
        found
        for found in vars(module).values()
        if isinstance(found, type)
        and issubclass(found, Stage)
        and found.__module__ == module.__name__
    )


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Find the tables that a key's type allows, looking through lists and unions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from sections_in(argument)


def parse_toml(text: str) -> dict[str, Any]:
    """Parse the text of a study, without validating it."""
    try:
        return tomllib.loads(_literal_paths(text))
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).partition(" (at ")
        remedy = "check the quotes, brackets and commas there"
        if re.search("[\u00a0\u2018\u2019\u201c\u201d]", text):
            remedy += ", and retype any curly quotes or no-break spaces that came with pasted text"
        raise InputError(
            f"not valid TOML ({problem}); {remedy}",
            place=place.rstrip(")") or None,
        ) from None
    except RecursionError:
        raise InputError("not a study: its brackets nest too deeply") from None


def _literal_paths(text: str) -> str:
    r"""Read "data\new.csv" as the path it is, although to TOML ``\n`` starts a new line."""
    path = r'"(?=[^"\n]*\\)([^"\n=,]*[^"\n\\]\.[A-Za-z][A-Za-z0-9]{1,3})"'
    return re.sub(path, lambda found: re.sub(r"\\{1,2}", r"\\\\", found.group(0)), text)


def _validate(model: type[Table], table: Any, prefix: tuple[str, ...]) -> Table:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        mistakes: dict[str, str] = {}
        details = error.errors()
        paths = [_keys(detail, table) for detail in details]
        # A misspelt key also makes the right one missing, so unknown keys come first.
        for detail, keys in sorted(
            zip(details, paths, strict=True), key=lambda pair: pair[0]["type"] != "extra_forbidden"
        ):
            # Of the alternatives that a key allows, the one that got furthest was the one meant.
            if not any(len(other) > len(keys) and other[: len(keys)] == keys for other in paths):
                mistakes.setdefault(_place((*prefix, *keys)), _explain(detail, model, keys))
        (place, problem), *others = list(mistakes.items())[:_MOST_MISTAKES]
        more = "".join(f"\n  also {where}: {what}" for where, what in others)
        raise InputError(problem + more, place=place) from None


def _keys(detail: ErrorDetails, table: Any) -> tuple[str | int, ...]:
    """Keep the parts of an error's location that are in the file, and not names of types."""
    keys: list[str | int] = []
    part: Any
    for position, part in enumerate(detail["loc"], start=1):
        if (isinstance(table, dict) and part in table) or (
            isinstance(table, list) and isinstance(part, int) and part < len(table)
        ):
            keys.append(part)
            table = table[part]
        elif detail["type"] == "missing" and position == len(detail["loc"]):
            keys.append(part)
    return tuple(keys)


def _place(keys: tuple[str | int, ...]) -> str:
    parts = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
    return "".join(parts).lstrip(".")


def _explain(detail: ErrorDetails, model: type[BaseModel], keys: tuple[str | int, ...]) -> str:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        if keys[-1] in Header.model_fields:
            return "unknown key here; move it to the top of the file, above the first table"
        return f"unknown key; {suggest(keys[-1], _allowed_keys(model, keys[:-1]))}"
    if kind == "missing":
        return "this key is required; add it"
    if kind == "value_error":
        return str(context["error"])
    if kind in ("literal_error", "union_tag_invalid"):
        value = context.get("tag", given)
        allowed = context.get("expected") or context["expected_tags"]
        choices = re.findall(r"'([^']*)'", allowed) or re.findall(r"[\w.]*\d", allowed)
        return f"{value!r} is not allowed; {suggest(value, choices)}"
    if kind == "union_tag_not_found":
        return f"the key {context['discriminator']} is required; add it"
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return f"must be a table of keys; got {given!r:.60}"
    if kind in ("list_type", "tuple_type"):
        table = isinstance(given, dict)
        return "must be a list; " + ("head the table with [[ ]]" if table else "put it in [ ]")
    return f"{detail['msg'].replace('Input should', 'must')}; got {given!r:.60}"


def _allowed_keys(model: type[BaseModel], keys: tuple[str | int, ...]) -> list[str]:
    models = [model]
    for key in keys:
        fields = [each.model_fields[key] for each in models if key in each.model_fields]
        if fields:  # Otherwise the key is a position in a list, or a name that the user chose.
            models = [found for field in fields for found in sections_in(field.annotation)]
    return [field.alias or name for each in models for name, field in each.model_fields.items()]
