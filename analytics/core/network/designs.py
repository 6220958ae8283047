"""The usual detuned and tuned filters, sized to deliver a given reactive power."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

# Reactors by their reactance at the fundamental, in per cent of the capacitors'.
_DETUNING_PCT = (5.67, 7, 8, 12.5, 14)
# A tuned branch sits a little under its order, because capacitors lose capacitance as they age.
_TUNED_ORDERS = (4.7, 4.8, 6.6, 6.7, 10.4, 12.3)
_PAIRED_TUNED_ORDERS = (4.7, 6.6, 10.4, 12.3)
_PAIRED_DETUNING_PCT = (5.67, 7, 14)
_SHARES = (1 / 3, 1 / 2, 2 / 3)
QUALITY = 50.0
_LOW_VOLTAGE_RATINGS_KV = (0.23, 0.25, 0.28, 0.3, 0.4, 0.44, 0.48, 0.525, 0.6, 0.69, 0.76, 0.8, 0.9, 1.0)
_HIGHEST_RATING = 1.5


class Tuning(NamedTuple):
    order: float
    label: str


class Leg(NamedTuple):
    """One branch of a design."""

    tuning: Tuning
    delivered_kvar: float

    def table(self, name: str, bus: str, bus_kv: float, rated_kv: float) -> dict[str, Any]:
        """As a ``[[capacitor]]``. It delivers U²/(X_C − X_L), whatever its rated voltage."""
        kvar = self.delivered_kvar * (1 - self.tuning.order**-2) * (rated_kv / bus_kv) ** 2
        return {
            "name": name,
            "bus": bus,
            "kvar": float(f"{kvar:.5g}"),
            "rated_kv": rated_kv,
            "tuned_order": self.tuning.order,
            "quality": QUALITY,
        }


def usual_designs(kvar: float) -> Iterator[tuple[Leg, ...]]:
    for tuning in _tunings(_DETUNING_PCT, _TUNED_ORDERS):
        yield (Leg(tuning, kvar),)
    for low, high in combinations(_tunings(_PAIRED_DETUNING_PCT, _PAIRED_TUNED_ORDERS), 2):
        for share in _SHARES:
            yield Leg(low, share * kvar), Leg(high, (1 - share) * kvar)


def label_of(design: tuple[Leg, ...]) -> str:
    return " and ".join(f"{round(leg.delivered_kvar, 1):,g} kvar {leg.tuning.label}" for leg in design)


def ratings_kv(bus_kv: float) -> list[float]:
    """Ascending: the catalogue voltages of low-voltage capacitors, or else steps of 5 % of the bus's."""
    catalogue = [kv for kv in _LOW_VOLTAGE_RATINGS_KV if bus_kv <= kv <= _HIGHEST_RATING * bus_kv]
    steps = range(105, round(100 * _HIGHEST_RATING) + 1, 5)
    return catalogue if len(catalogue) > 2 else [float(f"{bus_kv * pct / 100:.4g}") for pct in steps]


def _tunings(detuning_pct: tuple[float, ...], tuned_orders: tuple[float, ...]) -> list[Tuning]:
    detuned = [Tuning(round((100 / pct) ** 0.5, 2), f"detuned {pct:g} %") for pct in detuning_pct]
    return sorted(detuned + [Tuning(order, f"tuned to order {order:g}") for order in tuned_orders])
