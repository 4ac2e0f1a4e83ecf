"""Units of voltage."""

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}


def unit_factor(given: str, wanted: str) -> float:
    """What turns values in `given` into `wanted`; 1 unless both are units of voltage."""
    given, wanted = (unit.replace("\u00b5", "u").replace("\u03bc", "u") for unit in (given, wanted))
    return VOLTS[given] / VOLTS[wanted] if given in VOLTS and wanted in VOLTS else 1.0
