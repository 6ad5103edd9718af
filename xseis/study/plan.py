"""Building a study's stages in order, and recording what each one depends on."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

import xseis
from xseis.core.datasets import dataset_path
from xseis.core.dimensions import label_coordinates
from xseis.core.errors import InputError, XseisWarning, located
from xseis.core.files import read_bytes, recording
from xseis.core.notes import add_notes
from xseis.study.layout import FORMAT
from xseis.study.limits import Estimate, Limits, enforce, estimate
from xseis.study.schema import Study
from xseis.study.software import library_versions, software_hash

_BUNDLED = "dataset:"

Checkpoint = Callable[[xr.Dataset], xr.Dataset]


@dataclass
class Plan:
    """The lazy results of a study's stages so far."""

    study: Study
    # What each stage warned of when it was first built. Later builds compute their checkpoints,
    # whose warnings depend on the scheduler and are in the result's flags already.
    warned: dict[str, list[str]] = field(default_factory=dict)
    results: dict[str, xr.Dataset] = field(default_factory=dict)
    fingerprints: dict[str, str] = field(default_factory=dict)
    estimates: dict[str, Estimate] = field(default_factory=dict)
    files: dict[Path, str] = field(default_factory=dict)

    def build(self, stage: str, checkpoint: Checkpoint = lambda part: part) -> xr.Dataset:
        """Build one stage on the results before it."""
        section = self.study.stages[stage]
        context = _Context(self, checkpoint)
        with (
            located(self.study.path, stage),
            recording() as files,
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", XseisWarning)
            result = section.build(context)
            for name in map(str, result.variables):
                if not name or name.startswith((".", "__")) or set(name) & set('/\\:*?"<>|'):
                    raise InputError(f"{name!r} cannot name a node; use letters, digits and _")
        said = [str(each.message) for each in caught if each.category is XseisWarning]
        said = self.warned.setdefault(stage, said)
        for each in caught:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        self.files = files | self.files
        # Names count too: a reader may take a frequency or a branch's label from one.
        inputs = [(self._file_name(path), digest) for path, digest in files.items()]
        self.fingerprints[stage] = _digest(
            [software_hash(), stage, _settings(section), inputs, context.dependencies]
        )
        self.results[stage] = add_notes(label_coordinates(result), *said)
        self.estimates[stage] = estimate(result, section.size(result))
        return self.results[stage]

    def require_unchanged_files(self) -> None:
        """Refuse to go on if an input is no longer the one that the fingerprints describe."""
        for path, digest in self.files.items():
            if hashlib.sha256(read_bytes(path)).hexdigest() != digest:
                raise InputError("changed during the run; run it again with --resume", path)

    def attributes(self) -> dict[str, Any]:
        """Return the provenance that the root of the results carries."""
        return {
            "xseis_format": FORMAT,
            "xseis_version": xseis.__version__,
            "title": self.study.header.title,
            "notes": "\n".join(" ".join(note.split()) for note in self.study.header.notes),
            "seed": self.study.header.seed,
            "study": self.study.text,
            "study_file": self.study.path.name,
            "input_hashes": json.dumps(
                {self._file_name(path): digest for path, digest in self.files.items()},
                sort_keys=True,
            ),
            "software_hash": software_hash(),
            "libraries": library_versions(),
        }

    def _file_name(self, path: Path) -> str:
        """Name a file as the study would, so that the record does not depend on the machine."""
        bundled = dataset_path("README.md").parent
        if path.is_relative_to(bundled):
            return _BUNDLED + path.relative_to(bundled).as_posix()
        try:
            return Path(os.path.relpath(path, self.study.path.parent.resolve())).as_posix()
        except ValueError:  # On another Windows drive.
            return path.as_posix()


def plan_study(study: Study) -> Plan:
    """Read and check every input, and hold the job against its limits. Computes nothing."""
    plan = Plan(study)
    for stage in study.stages:
        plan.build(stage)
        with located(study.path):
            enforce(study.header.limits, plan.estimates)
    return plan


@dataclass
class _Context:
    """The `section.Context` of one stage, which remembers every answer it gave."""

    plan: Plan
    checkpoint: Any
    dependencies: dict[str, Any] = field(default_factory=dict)

    @property
    def seed(self) -> int:
        self.dependencies["seed"] = self.plan.study.header.seed
        return self.plan.study.header.seed

    @property
    def limits(self) -> Limits:
        return self.plan.study.header.limits

    def path(self, name: str) -> Path:
        name = name.replace("\\", "/")
        if name.startswith(_BUNDLED):
            return dataset_path(name.removeprefix(_BUNDLED))
        return self.plan.study.path.parent / Path(name).expanduser()

    def has(self, stage: str) -> bool:
        self.dependencies[f"has {stage}"] = stage in self.plan.study.stages
        return stage in self.plan.study.stages

    def result(self, stage: str) -> xr.Dataset:
        self._require(stage)
        self.dependencies[f"result {stage}"] = self.plan.fingerprints[stage]
        return self.plan.results[stage]

    def frequencies(self, stage: str) -> list[float]:
        self._require(stage)
        frequencies = self.plan.results[stage]["frequency"].values.tolist()
        self.dependencies[f"frequencies {stage}"] = frequencies
        return frequencies

    def section(self, stage: str) -> Any:
        self._require(stage)
        self.dependencies[f"section {stage}"] = _settings(self.plan.study.stages[stage])
        return self.plan.study.stages[stage]

    def _require(self, stage: str) -> None:
        if stage not in self.plan.study.stages:
            raise InputError(f"this needs a [{stage}] table; add one to the study")


def _settings(section: Any) -> str:
    return section.model_dump_json(exclude_unset=True)


def _digest(parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
