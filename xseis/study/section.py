"""What every table of a study file has in common, and what a stage may ask of the study."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Protocol

import xarray as xr
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from xseis.core.dimensions import PGA


def _frequency(value: Any) -> Any:
    return PGA if isinstance(value, str) and value.upper() == "PGA" else value


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Fraction = Annotated[float, Field(ge=0, le=1)]
Frequency = Annotated[float, Field(gt=0, allow_inf_nan=True), BeforeValidator(_frequency)]


class Section(BaseModel):
    """A table of a study file. A key's attribute docstring is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        ser_json_inf_nan="strings",
    )


class Context(Protocol):
    """A stage's view of the study. Whatever a stage takes from here, it depends on."""

    @property
    def seed(self) -> int:
        """The study's random seed."""

    @property
    def limits(self) -> Any:
        """The study's `limits.Limits`. They change no result, so nothing depends on them."""

    def path(self, name: str) -> Path:
        """Resolve a file name: relative to the study file, or ``dataset:`` and a bundled table."""

    def has(self, stage: str) -> bool:
        """Whether the study has this stage."""

    def result(self, stage: str) -> xr.Dataset:
        """The lazy result of an earlier stage; an `InputError` if the study lacks that stage."""

    def frequencies(self, stage: str) -> list[float]:
        """The frequencies of an earlier stage, without depending on the rest of its result."""

    def section(self, stage: str) -> Any:
        """The validated table of another stage; an `InputError` if the study lacks it."""

    def checkpoint(self, part: xr.Dataset) -> xr.Dataset:
        """Mark costly variables of this stage's result, and return them to build on.

        A run writes them now, chunk by chunk, and returns them as read from the store, so that
        what is derived from them does not compute them again, even after ``--resume``. They must
        appear unchanged, under the same names, in the stage's result.
        """


@dataclass(frozen=True)
class Size:
    """How large a stage is, for ``xseis check``: counts by name, such as ``{"analyses": 60}``."""

    counts: dict[str, int]
    working_bytes: int = 0  # What one task needs beyond the chunks of its result.


class Stage(Section):
    """A top-level table of a study file, which becomes the store's group of the same name."""

    def build(self, context: Context) -> xr.Dataset:
        """Read and check every input, and return the lazy result. Computes nothing costly.

        The result's ``summary`` attribute names, separated by spaces, the small variables that
        ``xseis show`` prints.
        """
        raise NotImplementedError

    def size(self, result: xr.Dataset) -> Size:
        """Measure the job from its lazy result."""
        names = {"branch": "branches", "site": "sites", "frequency": "frequencies"}
        return Size({names[name]: result.sizes[name] for name in names if name in result.dims})
