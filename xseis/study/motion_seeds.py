"""The seeds of the [motions] stage: the user's records, or synthetic ones."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from xseis.core.dimensions import label, label_coordinates
from xseis.core.errors import InputError, located
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, inherit
from xseis.design.seeds import rank_seeds, stack_records
from xseis.io.records import read_record
from xseis.motion.point_source import point_source_motion
from xseis.motion.source_spectrum import SourceModel
from xseis.motion.synthetic import synthetic_records
from xseis.study.section import Context, NotNegative, Positive, Section

Event = tuple[xr.DataArray, xr.DataArray]
_TIME_STEP = 0.005
_AMPLE_LENGTH = 80.0  # s, for an earthquake that is not known yet. It holds M 7.8 at 300 km.


class SeedRecords(Section):
    """The components of one recording: a list of files, or a table of `file` and the rest."""

    file: list[str] = Field(min_length=1, max_length=3)
    """AT2, SMC or text files: one for each of the stage's `components`, in their order."""
    name: str | None = None
    """Its name in the results; by default that of the first file."""
    magnitude: Annotated[float, Field(gt=0, le=10)] | None = None
    """For ranking. An SMC file has its own."""
    distance_km: NotNegative | None = None
    """For ranking. An SMC file has its own."""
    units: str | None = None
    """The unit of acceleration, for files that do not state it."""
    time_step: Positive | None = None
    """In s, for files of accelerations alone."""

    @model_validator(mode="before")
    @classmethod
    def _from_files(cls, value: Any) -> Any:
        if isinstance(value, str | list):
            return {"file": [value] if isinstance(value, str) else value}
        return value

    def read(self, context: Context, components: Sequence[str]) -> xr.DataArray:
        """Read the files into one array along `component`."""
        if len(self.file) != len(components):
            raise InputError(
                f"has {len(self.file)} files, but there are {len(components)} components "
                f"({', '.join(components)}); give a file for each, or change components"
            )
        records = {
            name: read_record(context.path(file), units=self.units, time_step=self.time_step)
            for name, file in zip(components, self.file, strict=True)
        }
        known = {"magnitude": self.magnitude, "distance": self.distance_km}
        return stack_records(records).assign_attrs(
            {k: v for k, v in known.items() if v is not None}
        )


class Synthetic(Section):
    """The point source of synthetic seeds, on the SPID's hard rock. Matching sets their level."""

    source: SourceModel = "single_corner"
    """The source spectrum; see `point_source_motion`."""
    stress_drop_bar: Positive = 110.0
    """In bar. It sets the source's share of the duration."""
    duration: Positive | None = None
    """In s, in place of the point source's own. The 5-75% duration is about half of it."""

    def simulate(
        self,
        event: Event,
        sets: int,
        components: Sequence[str],
        seed: int,
        time_step: float | None,
        length: float | None,
    ) -> xr.DataArray:
        """Return lazy seeds."""
        motion = point_source_motion(
            *event, source=self.source, stress_drop_bar=self.stress_drop_bar
        )
        if self.duration is not None:
            motion["duration"] = self.duration
        if length is None and motion["duration"].chunks is not None:
            length = _AMPLE_LENGTH
        return synthetic_records(
            motion.assign(fourier_amplitude=motion["fourier_amplitude"].chunk()),
            sets,
            seed=seed,
            components=components,
            time_step=time_step or _TIME_STEP,
            length=length,
        )


def read_candidates(
    seeds: Sequence[SeedRecords], context: Context, components: Sequence[str]
) -> dict[str, xr.DataArray]:
    """Read the user's seeds, by name."""
    candidates = {}
    for number, seed in enumerate(seeds, start=1):
        name = seed.name or context.path(seed.file[0]).stem
        with located(place=f"seeds[{number}]"):
            if name in candidates:
                raise InputError(f"another seed is called {name!r} too; give this one a name")
            candidates[name] = seed.read(context, components)
    return candidates


def best_seeds(
    candidates: dict[str, xr.DataArray],
    stack: xr.DataArray,
    sets: int,
    target: xr.DataArray,
    event: Event | None,
    damping: float,
) -> xr.Dataset:
    """Rank the candidates, which `stack` holds on one time axis, and give each set one of them."""
    compared: dict[str, xr.DataArray] = {}
    for key, value in zip(("magnitude", "distance"), event or (), strict=False):
        # Where only some seeds have it, rank_seeds names one that lacks it.
        if any(key in record.attrs for record in candidates.values()):
            compared[key] = value
    ranking = rank_seeds(
        {name: record.chunk() for name, record in candidates.items()},
        target,
        magnitude=compared.get("magnitude"),
        distance=compared.get("distance"),
        damping=damping,
    )
    numbers = xr.DataArray(np.arange(sets), coords={"set": np.arange(sets)}).chunk(set=1)
    chosen = (ranking["rank"] == numbers + 1).argmax("candidate")
    assert isinstance(chosen, xr.DataArray)
    seeds = xr.apply_ufunc(
        _take,
        whole(stack.chunk(), *stack.dims),
        chosen,
        input_core_dims=[["candidate", "component", "time"], []],
        output_core_dims=[["component", "time"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    result = ranking.rename({name: f"seed_{name}" for name in ranking.data_vars}).assign(
        seed=inherit(label(seeds, "seed", "g", "acceleration of the seed"), stack),
        seed_index=label(chosen, "seed_index", "1", "position of the set's seed along candidate"),
    )
    by = " and ".join(["spectral shape", *compared])
    return add_methods(label_coordinates(result), f"Seeds are ranked by {by} (see `rank_seeds`).")


def _take(stack: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return stack.reshape(stack.shape[-3:])[chosen]
