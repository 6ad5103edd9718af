"""Units. Inside xseis: g, Hz, s, m and m/s in a soil column, km in the crust, kN/m³, kPa, and
strain and damping as ratios."""

from xseis.core.errors import InputError, suggest

GRAVITY = 9.80665  # m/s²
ATMOSPHERE = 101.325  # kPa
FOOT = 0.3048  # m
_POUND_FORCE = 0.45359237 * GRAVITY / 1000  # kN

# For each kind of quantity, the size of each unit in the first one, which is the internal unit.
UNITS: dict[str, dict[str, float]] = {
    "acceleration": {
        "g": 1.0,
        "%g": 0.01,
        "m/s2": 1 / GRAVITY,
        "cm/s2": 0.01 / GRAVITY,
        "gal": 0.01 / GRAVITY,
        "ft/s2": FOOT / GRAVITY,
        "in/s2": FOOT / 12 / GRAVITY,
    },
    "length": {"m": 1.0, "ft": FOOT, "km": 1000.0, "cm": 0.01},
    "distance": {"km": 1.0, "m": 0.001, "mi": 5.28 * FOOT},
    "velocity": {"m/s": 1.0, "ft/s": FOOT, "km/s": 1000.0, "cm/s": 0.01},
    "unit_weight": {
        "kN/m3": 1.0,
        "pcf": _POUND_FORCE / FOOT**3,
        "kcf": 1000 * _POUND_FORCE / FOOT**3,
        "g/cm3": GRAVITY,
        "kg/m3": GRAVITY / 1000,
    },
    "stress": {
        "kPa": 1.0,
        "MPa": 1000.0,
        "atm": ATMOSPHERE,
        "psf": _POUND_FORCE / FOOT**2,
        "ksf": 1000 * _POUND_FORCE / FOOT**2,
        "psi": 144 * _POUND_FORCE / FOOT**2,
    },
    "ratio": {"ratio": 1.0, "%": 0.01},
    "frequency": {"Hz": 1.0},
    "time": {"s": 1.0},
}


def unit_factor(kind: str, unit: str) -> float:
    """Return the factor that takes a quantity of this `kind` from `unit` to the internal unit."""
    if unit not in UNITS[kind]:
        raise InputError(f"{unit!r} is not a unit of {kind}; {suggest(unit, UNITS[kind])}")
    return UNITS[kind][unit]
