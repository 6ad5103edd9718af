"""A comparison with somebody else's numbers, as the tests and ``xseis verify`` both run it."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Check:
    """One row of the validation table. `misfit` and `tolerance` are ratios if `unit` is ``%``."""

    quantity: str
    reference: str
    misfit: float
    tolerance: float
    unit: str = "%"

    @property
    def passed(self) -> bool:
        """Whether the misfit is within the tolerance. NaN is not."""
        return bool(abs(self.misfit) <= self.tolerance)


def relative_misfit(computed: ArrayLike, expected: ArrayLike) -> float:
    """Return the largest relative difference; NaN if any value is."""
    return float(np.max(np.abs(np.asarray(computed, float) / np.asarray(expected, float) - 1)))


def discover(package: ModuleType) -> dict[str, Callable[..., Iterable[Check]]]:
    """Find the functions named ``case_*`` in the modules of `package`."""
    cases = {}
    for found in pkgutil.iter_modules(package.__path__):
        if not found.name.startswith("test_"):
            module = importlib.import_module(f"{package.__name__}.{found.name}")
            for name, function in vars(module).items():
                if name.startswith("case_") and function.__module__ == module.__name__:
                    cases[f"{found.name}.{name.removeprefix('case_')}"] = function
    return cases
