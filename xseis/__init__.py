"""Site-specific seismic hazard, from earthquake sources to design ground motions."""

import lazy_loader

__version__ = "0.1.0"

# Names load on first use, so that the command line starts without the numerical stack.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
