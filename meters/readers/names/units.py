"""Units as files spell them."""

import math
import re
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """``base`` is spelt as in ``channels.UNITS``; ``scale`` takes a value to it."""

    base: str
    scale: float = 1.0


_PREFIXED = {
    **dict.fromkeys(("v", "volt", "volts", "vrms", "vac", "veff"), "V"),
    **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes", "arms", "aac", "aeff"), "A"),
    **dict.fromkeys(("w", "watt", "watts"), "W"),
    **dict.fromkeys(("var", "vars"), "var"),
    "va": "VA",
    "hz": "Hz",
    **dict.fromkeys(("wh", "varh", "vah"), "Wh"),
}
_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "milli": 1e-3}
_UNITS = {
    **{
        prefix + symbol: Unit(base, 1e-3 if prefix == "m" and base in ("V", "A", "Hz") else scale)
        for symbol, base in _PREFIXED.items()
        for prefix, scale in _PREFIXES.items()
    },
    **dict.fromkeys(("%", "%f", "%fund", "%h1", "%h01", "pct", "percent", "prozent"), Unit("%")),
    **dict.fromkeys(("°", "º", "deg", "degree", "degrees", "grad", "grados", "gradi"), Unit("°")),
    "rad": Unit("°", 180 / math.pi),
    "hertz": Unit("Hz"),
    # Per cent of something other than the fundamental.
    **dict.fromkeys(("%r", "%rms"), Unit("% of RMS")),
    **dict.fromkeys(("%un", "%in", "%nom", "%uc", "%udin", "%il"), Unit("% of nominal")),
    "pu": Unit("per unit"),
}


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit that a text stands for. Case matters only to tell mW from MW."""
    text = re.sub(r"[\s.\[\]()]", "", text)
    return _UNITS.get(re.sub(r"^m(?=W|VA)", "milli", text).lower())
