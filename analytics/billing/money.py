"""Amounts of money. Nothing here imports Django."""

from decimal import ROUND_HALF_UP, Decimal

from iso4217 import Currency

from pqportal.figures import exactly

QUANTITY_DECIMALS = 3
# The database holds twelve digits before the point.
TOO_LARGE = Decimal(10) ** 12


def decimals_of(currency: str) -> int:
    """The digits of a currency's smallest unit. Raises ValueError for a code that is no currency."""
    exponent = Currency(currency).exponent
    if exponent is None or exponent > 3:
        raise ValueError(currency)
    return int(exponent)


def round_half_up(value: Decimal, decimals: int) -> Decimal:
    """A half goes away from zero, so a negative line mirrors its positive one."""
    return value.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP) + 0


def quantity(value: float | None) -> Decimal:
    """A measured energy as a bill states it."""
    return round_half_up(Decimal(repr(value or 0.0)), QUANTITY_DECIMALS)


def trimmed(value: Decimal, least_decimals: int = 0) -> Decimal:
    """Without the zeros that a database pads it with."""
    return value.quantize(Decimal(1).scaleb(min(int(value.normalize().as_tuple().exponent), -least_decimals)))


def money(value: Decimal, currency: str) -> str:
    return f"{exactly(value)}\u00a0{currency}"
