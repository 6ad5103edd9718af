"""Random draws that depend on a seed and a label, never on chunks, workers or order."""

import hashlib

import numpy as np

from xseis.core.errors import InputError


def generator(seed: int, *labels: int | str) -> np.random.Generator:
    """Return the stream that belongs to `labels`, such as ``("velocity", realization)``."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, zero or more; got {seed!r}")
    key = [
        int.from_bytes(hashlib.sha256(part.encode()).digest()[:4])
        if isinstance(part, str)
        else int(part)
        for part in labels
    ]
    # The bit generator is named, because NumPy's default may change between releases.
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(int(seed), spawn_key=key)))
