"""Units of voltage and time, and how people spell them."""

import re
import unicodedata

from myolite.data.wording import any_of, words

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_UNITS = {
    "s": any_of("s secs? seconds? sek seg detik с"),  # noqa: RUF001
    "ms": any_of("ms msecs? millis millisecs? milliseconds? мс"),
    "us": any_of("[uμ]s [uμ]secs? micros microsecs? microseconds? мкс"),
    "ns": any_of("ns nanos nanoseconds?"),
    "V": any_of("v volts?"),
    "mV": any_of("mv millivolts?"),
    "uV": any_of("[uμ]v microvolts?"),
    "nV": any_of("nv"),
    "counts": any_of("counts? lsb bits?"),
}
_FOREIGN_UNIT = any_of(
    r"m?g m/s.* (deg|°|rad)(/s(ec)?)? degrees dps °[cf] [uμm]t n n[ .*]?mm? kg k?pa bpm hz"
)
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def unit_factor(given: str, wanted: str) -> float:
    """What turns values in `given` into `wanted`; 1 unless both are units of voltage."""
    given, wanted = plain_unit(given), plain_unit(wanted)
    return VOLTS[given] / VOLTS[wanted] if given in VOLTS and wanted in VOLTS else 1.0


def plain_unit(text: str) -> str:
    """The usual spelling of a unit of time or signal, or "" for anything else."""
    text = unicodedata.normalize("NFKC", text).strip(" ()[]").casefold()
    return next((unit for unit, pattern in _UNITS.items() if pattern.fullmatch(text)), "")


def is_foreign_unit(text: str) -> bool:
    text = unicodedata.normalize("NFKC", text).strip(" ()[]").casefold()
    return bool(_FOREIGN_UNIT.fullmatch(text))


def unit_in(name: str) -> str:
    """The unit that a name such as "EMG (mV)", "time_us" or "millis" carries, or ""."""
    for inside in BRACKETS.findall(name):
        if plain_unit(inside) or is_foreign_unit(inside):
            return plain_unit(inside) or str(inside)
    found = words(BRACKETS.sub(" ", name))
    return next(filter(None, map(plain_unit, found[-1:] + [w for w in found if len(w) > 4])), "")


def without_unit(name: str) -> str:
    name = BRACKETS.sub(lambda match: "" if plain_unit(match[1]) else match[0], name).strip()
    return re.sub(r"[_ ][muµμn]?v$", "", name, flags=re.IGNORECASE)
