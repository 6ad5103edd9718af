"""The base of sources and their parts, which Python and study files state with the same keys."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from xseis.core.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _several(value: Any) -> Any:
    return value if isinstance(value, list | tuple | np.ndarray) else (value,)


# Lets one item stand for a list of one.
OneOrMore = BeforeValidator(_several)
Number = Annotated[float, Field(strict=True), BeforeValidator(_plain)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Magnitude = Annotated[Number, Field(gt=0, le=10)]
Depth = Annotated[Number, Field(ge=0, le=800)]
Dip = Annotated[Number, Field(gt=0, le=90)]
Rake = Annotated[Number, Field(ge=-180, le=180)]
Position = tuple[Annotated[float, Field(ge=-180, le=360)], Annotated[float, Field(ge=-90, le=90)]]

# Ways to state a rate. Setting one of them replaces whichever the source had.
RATE_KEYS = ("annual_rate", "recurrence_interval", "slip_rate_mm_yr")


class Part(BaseModel):
    """A checked, immutable value. A key's attribute docstring is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise _refusal(type(self), error) from None

    # Keeps pydantic from calling this for nested parts, which would lose the place of a mistake.
    vars(__init__)["__pydantic_base_init__"] = True


def changed(part: Model, changes: Mapping[str, Any]) -> Model:
    """Return `part` with other values, checked afresh. ``a.b`` is the key ``b`` of ``a``."""
    keys = {name: getattr(part, name) for name in part.model_fields_set}
    if changes.keys() & RATE_KEYS:
        keys = {name: value for name, value in keys.items() if name not in RATE_KEYS}
    nested: dict[str, dict[str, Any]] = {}
    for path, value in changes.items():
        name, _, rest = path.partition(".")
        if name not in type(part).model_fields or name in ("name", "type"):
            known = [key for key in type(part).model_fields if key not in ("name", "type")]
            inner = [
                f"{key}.{name}"
                for key in known
                if name in getattr(type(getattr(part, key)), "model_fields", ())
            ]
            remedy = f"did you mean {inner[0]!r}?" if inner else suggest(name, known)
            raise InputError(f"there is no key {name!r} to change; {remedy}")
        if rest:
            nested.setdefault(name, {})[rest] = value
        else:
            keys[name] = value
    for name, inner_changes in nested.items():
        held = keys.get(name, getattr(part, name))
        members = held if isinstance(held, tuple | list) else [held]
        if not members or not all(isinstance(member, BaseModel) for member in members):
            raise InputError(f"{name!r} has no keys of its own to change; set it as a whole")
        updated = [changed(member, inner_changes) for member in members]
        keys[name] = updated if members is held else updated[0]
    try:
        return type(part).model_validate(keys)
    except ValidationError as error:
        raise _refusal(type(part), error) from None


def exactly_one(part: BaseModel, *names: str) -> None:
    """Refuse `part` unless just one of these keys is given."""
    if sum(getattr(part, name) is not None for name in names) != 1:
        raise InputError(f"give exactly one of {', '.join(names[:-1])} and {names[-1]}")


def _refusal(model: type[BaseModel], error: ValidationError) -> InputError:
    mistakes = error.errors()
    first = next((one for one in mistakes if one["type"] == "extra_forbidden"), mistakes[0])
    problem = first["msg"].removeprefix("Value error, ")
    if first["type"] == "extra_forbidden" and len(first["loc"]) == 1:
        problem = f"unknown key; {suggest(first['loc'][0], model.model_fields)}"
    return InputError(problem, place=".".join([model.__name__, *map(str, first["loc"])]))
