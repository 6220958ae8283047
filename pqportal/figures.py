"""Numbers as a person reads them. Nothing here imports Django."""

import math
from decimal import Decimal

UNKNOWN = "–"
_SIGNIFICANT = 3
_MOST_DECIMALS = 4


def figure(value: float | None, decimals: int | None = None) -> str:
    """Three significant digits, or all the whole ones, unless ``decimals`` is given."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if decimals is None:
        if round(value, _MOST_DECIMALS) == 0:
            return "0"
        whole_digits = math.floor(math.log10(abs(float(f"{value:.{_SIGNIFICANT}g}")))) + 1
        decimals = min(max(_SIGNIFICANT - whole_digits, 0), _MOST_DECIMALS)
    return f"{value:z,.{decimals}f}".replace("-", "−")


def as_typed(value: float) -> str:
    return f"{value:,.10g}"


def exactly(value: Decimal) -> str:
    """With all its digits, as money is written."""
    return f"{value:z,f}".replace("-", "−")


def scaled(value: float | None, unit: str) -> str:
    """A figure with its unit, in kilo or mega where that is shorter: ``21.2 kVA``."""
    if value is None:
        return UNKNOWN
    factor, prefix = scale_for(value)
    return f"{figure(value / factor)} {prefix}{unit}"


def scale_for(value: float) -> tuple[float, str]:
    return (1e6, "M") if abs(value) >= 1e6 else (1e3, "k") if abs(value) >= 1e3 else (1, "")


def duration(seconds: float) -> str:
    """A length of time in its largest fitting unit: ``10 min``."""
    for size, unit in ((2 * 86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= size:
            return f"{round(seconds / min(size, 86400), 1):g} {unit}"
    return f"{seconds:g} s"
