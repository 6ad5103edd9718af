"""Estimating how large a job is, and refusing one that is too large."""

import math
from dataclasses import dataclass

import xarray as xr

from xseis.core.errors import InputError
from xseis.study.section import Positive, Section, Size

_GIGABYTE = 1e9
PROCESS_BYTES = 400_000_000  # Python, the libraries and the compiled kernels.
_COPIES = 4  # A task holds its input, its result and working copies of them.
_REMEDIES = {
    "simulation": "lower simulation.realizations, or use fewer magnitudes and distances",
    "rock": "lower rock.samples or rock.enumeration_limit, or use fewer sites or amplitudes",
    "deaggregation": "use fewer frequencies, aef or bins in [deaggregation]",
    "site": "lower site.randomization.realizations, or use fewer branches, levels or frequencies",
    "soil": 'set soil.site_branches = "pooled", lower rock.samples, or list fewer soil.amplitude',
}


class Limits(Section):
    """How large a job may be. ``xseis check`` prints the estimates that these are held against."""

    analyses: int = 5_000_000
    """The most site-response analyses or simulations in one stage."""
    memory_gb: Positive = 8.0
    """The most memory that one thread may need, in GB."""
    store_gb: Positive = 100.0
    """The largest store, before compression, in GB."""


@dataclass(frozen=True)
class Estimate:
    """The size of one stage."""

    counts: dict[str, int]
    thread_bytes: int
    store_bytes: int


def estimate(result: xr.Dataset, size: Size) -> Estimate:
    """Measure a stage from the shapes and the chunks of its lazy result."""
    chunks = [
        math.prod(variable.data.chunksize) * variable.dtype.itemsize
        for variable in result.variables.values()
        if variable.chunks is not None
    ]
    return Estimate(
        size.counts, _COPIES * max(chunks, default=0) + size.working_bytes, result.nbytes
    )


def require_analyses(limits: Limits, count: int) -> None:
    """Refuse too many site-response analyses, before the time is spent to lay them out."""
    if count > limits.analyses:
        raise InputError(_refusal(limits, "analyses", count, "analyses", "site"))


def enforce(limits: Limits, estimates: dict[str, Estimate]) -> None:
    """Refuse the job if the stages so far are past a limit, naming the stage most to blame."""
    analyses = {
        stage: max(found.counts.get("analyses", 0), found.counts.get("simulations", 0))
        for stage, found in estimates.items()
    }
    memory = {stage: found.thread_bytes / _GIGABYTE for stage, found in estimates.items()}
    store = {stage: found.store_bytes / _GIGABYTE for stage, found in estimates.items()}
    for key, by_stage, total, unit in (
        ("analyses", analyses, max(analyses.values()), "analyses"),
        ("memory_gb", memory, max(memory.values()), "GB of memory for each thread"),
        ("store_gb", store, sum(store.values()), "GB of storage"),
    ):
        if total > getattr(limits, key):
            stage = max(by_stage, key=by_stage.__getitem__)
            raise InputError(_refusal(limits, key, total, unit, stage), place=stage)


def _refusal(limits: Limits, key: str, total: float, unit: str, stage: str) -> str:
    amount = f"{total:,.0f}" if total >= 100 else f"{total:.2g}"
    return (
        f"the job needs {amount} {unit}, over the limit of {getattr(limits, key):,}; "
        f"{_REMEDIES.get(stage, f'ask less of [{stage}]')}, or raise limits.{key}"
    )
