"""An OpenQuake classical job as a hazard model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.core.errors import located
from xseis.hazard.model import HazardModel
from xseis.io.openquake_job.settings import Settings
from xseis.io.openquake_job.trees import Trees

_AREA_NOTE = (
    "Area sources are integrated exactly, and not on the job's grid of area_source_discretization."
)
_GAP_NOTE = (
    "Branch sets that follow one with applyToBranches also apply on the paths that skip it. "
    "OpenQuake 3.26 lists them on those paths but leaves the sources unchanged, so it may differ."
)
_SAMPLE_NOTE = "The sample is xseis's own, so its branches are not OpenQuake's realizations."


@dataclass(frozen=True)
class Job:
    """What a job asks for."""

    model: HazardModel
    amplitude: FloatArray
    years: float
    averages_rates: bool
    aef: list[float]
    fractiles: list[float]


def read_job(path: Path) -> Job:
    """Read ``job.ini`` and the files that it names."""
    settings = Settings.read(path)
    frequency, amplitude = settings.levels()
    years = settings.number("investigation_time")
    probabilities, fractiles = settings.numbers("poes"), settings.numbers("quantiles")
    if not all(0 < value < 1 for value in probabilities):
        raise settings.error("poes", "each must lie between 0 and 1")
    if not all(0 <= value <= 1 for value in fractiles):
        raise settings.error("quantiles", "each must lie between 0 and 1")
    trees = Trees(settings, frequency).read()
    samples = int(settings.number("number_of_logic_tree_samples", 0, zero=True))
    sampling: dict[str, Any] = {"samples": samples, "enumeration_limit": 0} if samples else {}
    with located(path):
        model = HazardModel(
            [entry.source for entry in trees.entries.values()],
            frequency=frequency,
            nodes=trees.effects,
            seed=int(settings.number("random_seed", 42, zero=True)),
            sites=settings.sites(),
            vs30=settings.number("reference_vs30_value"),
            truncation=settings.number("truncation_level", zero=True),
            **sampling,
        )
    if any(entry.kind == "areaSource" for entry in trees.entries.values()):
        model.notes.append(_AREA_NOTE)
    if trees.continues_past_a_gap():
        model.notes.append(_GAP_NOTE)
    if model.sampled:
        model.notes.append(_SAMPLE_NOTE)
    for name in ("std", "max", "std_hazard_curves", "max_hazard_curves"):
        if settings.is_true(name):
            model.notes.append(
                f"The job's {name} curves are not stored; take them from the branches."
            )
    aef = (-np.log1p(-np.array(list(dict.fromkeys(probabilities)))) / years).tolist()
    return Job(model, amplitude, years, settings.is_true("use_rates"), aef, sorted(set(fractiles)))
