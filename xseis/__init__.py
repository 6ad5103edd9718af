"""Site-specific seismic hazard, from earthquake sources to design ground motions."""

import importlib
import re
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that the command line starts without the numerical stack.
_MODULES = {
    name: module
    for listing in Path(__file__).with_name("_api").glob("*.txt")
    for module, names in re.findall(r"^from (\S+) import (.+)$", listing.read_text(), re.M)
    for name in names.replace(",", " ").split()
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module("xseis.plot")
    if name not in _MODULES:
        raise AttributeError(f"module 'xseis' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name]), name)
