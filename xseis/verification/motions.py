"""Ground motions against the SPID's tables, the SRP's power target and closed forms."""

from collections.abc import Iterator

import numpy as np

from xseis.core.dimensions import PGA
from xseis.design.power import appendix_a, compatible_power
from xseis.design.rg160 import rg160_spectrum
from xseis.motion.point_source import control_motions
from xseis.motion.records import make_record
from xseis.motion.spectra import response_spectrum
from xseis.verification.case import Check, relative_misfit


def case_control_motions() -> Iterator[Check]:
    """The peak accelerations of the SPID's point sources."""
    for motion, table in (
        (control_motions("single_corner"), "B-4"),
        (control_motions("double_corner"), "B-6"),
    ):
        pga = response_spectrum(motion, PGA).squeeze("frequency")
        misfit = relative_misfit(pga, motion["nominal_pga"])
        yield Check("PGA of the 11 control motions", f"SPID Table {table}", misfit, 0.10)


def case_resonance() -> Iterator[Check]:
    """A steady sine drives an oscillator of its own frequency to 1 / (2 ζ) times its amplitude."""
    time = 0.01 * np.arange(12_000)
    ramps = np.sin(np.pi / 2 * np.minimum(np.minimum(time, time[::-1]) / 5, 1)) ** 2
    peaks = [
        response_spectrum(
            make_record(ramps * np.sin(2 * np.pi * frequency * time + 1), 0.01), frequency
        )
        for frequency in (0.5, 3.0, 6.2, 17.0, 33.0, 49.0)
    ]
    quantity = "Record spectrum at resonance, 0.5 Hz to 98% of the Nyquist frequency"
    yield Check(quantity, "Closed form", relative_misfit(peaks, 10.0), 0.001)


def case_compatible_power() -> Iterator[Check]:
    """The stand-in for Appendix B, where Appendix A can test it.

    The SRP's own margin is the tolerance: it lets a record have 30% less power than its target.
    """
    frequency = np.geomspace(0.3, 24.0, 40)
    power = compatible_power(rg160_spectrum(1.0), frequency, 0.05)
    misfit = relative_misfit(power, appendix_a(frequency))
    yield Check(
        "Power density derived from RG 1.60, 0.3 to 24 Hz", "SRP 3.7.1 Appendix A", misfit, 0.3
    )
