"""Pins the public interface. A release may add to `interface.txt`, but may take nothing from it."""

import inspect
import re
import warnings
from pathlib import Path

import xseis
from docs import generate
from tests.support import EXAMPLES
from xseis.cli.main import COMMANDS
from xseis.study.schema import STAGES, Header, sections_in, stage_class

PINNED = Path(__file__).with_name("interface.txt")


def arguments(prefix, function):
    """One line for each argument, so that a new option adds a line and changes none."""
    yield prefix
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "" if parameter.kind >= parameter.KEYWORD_ONLY else f"{place}: "
        shown = re.sub(r"\s+", " ", str(parameter.replace(annotation=parameter.empty)))
        yield f"{prefix}({position}{shown})"


def keys(prefix, model):
    for name, field in model.model_fields.items():
        default = generate.default_of(field)
        yield f"{prefix}{field.alias or name} {default}".strip()
        for table in sections_in(field.annotation):
            yield from keys(f"{prefix}{name}.", table)


def interface():
    for module in (xseis, xseis.plot):
        for name in module.__all__:
            found = getattr(module, name)
            if callable(found) and found is not xseis.XseisWarning:
                yield from arguments(f"{module.__name__}.{name}", found)
            else:
                yield f"{module.__name__}.{name}"
    for command in COMMANDS:
        yield from arguments(f"command {command.__name__}", command)
    yield from keys("key ", Header)
    for stage in STAGES:
        yield from keys(f"key {stage}.", stage_class(stage))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xseis.XseisWarning)
        for study in EXAMPLES.glob("*.toml"):
            for stage, group in xseis.run_study(study).children.items():
                yield from (f"store {stage}/{name}" for name in group.data_vars)


def test_the_interface_is_the_pinned_one():
    now, pinned = set(interface()), set(PINNED.read_text(encoding="utf-8").splitlines())
    assert not pinned - now, "this would break programs written against a release"
    assert not now - pinned, "new names are kept for ever; if you mean it, run `make generated`"


def test_every_public_name_is_documented():
    for module in (xseis, xseis.plot):
        for name in module.__all__:
            assert getattr(module, name).__doc__, name
    for name in ("api", "study-file"):
        written = (generate.DOCS / f"{name}.md").read_text(encoding="utf-8")
        assert written == generate.page(name), "run `make generated`"


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(set(interface()))) + "\n", encoding="utf-8")
