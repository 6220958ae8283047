"""What a limit set says, once its file has been read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

ByOrder = Mapping[int, float]


@dataclass(frozen=True)
class Band:
    """This share of a week's values must lie within so many per cent under and over the nominal one."""

    under_pct: float
    over_pct: float
    share_pct: float = 100


@dataclass(frozen=True)
class Ceiling:
    limit: float
    share_pct: float = 95


@dataclass(frozen=True)
class VoltageTier:
    name: str
    up_to_kv: float = math.inf
    harmonics_pct: ByOrder = field(default_factory=dict)
    thd_pct: float | None = None
    thd_to_order: int = 50
    share_pct: float = 95
    # With 3-second data, each day's 99th percentile may be this many times the limits.
    daily_factor: float | None = None
    level: Band | None = None
    extreme: Band | None = None
    on_line_voltages: bool = False


@dataclass(frozen=True)
class CurrentRow:
    """Limits in per cent of the demand current, from a ratio I_sc/I_L upward."""

    least_ratio: float
    harmonics_pct: ByOrder
    tdd_pct: float


@dataclass(frozen=True)
class CurrentTable:
    up_to_kv: float
    rows: Sequence[CurrentRow]

    def row_for(self, ratio: float) -> CurrentRow:
        return [row for row in self.rows if row.least_ratio <= round(ratio, 9)][-1]


@dataclass(frozen=True)
class CurrentLimits:
    tables: Sequence[CurrentTable]
    p99_factor: float | None = None
    daily_factor: float | None = None


@dataclass(frozen=True)
class Allocation:
    exponent: ByOrder
    transfer: float = 1
    least_pct: float = 0


@dataclass(frozen=True)
class Equipment:
    up_to_a: float = math.inf
    free_under_w: float = 0
    above_w: float = 0
    factor: float = 1
    amperes: ByOrder = field(default_factory=dict)
    fundamental_pct: ByOrder = field(default_factory=dict)
    times_power_factor: frozenset[int] = frozenset()
    milliamperes_per_w: ByOrder = field(default_factory=dict)
    per_watt_up_to_w: float = math.inf


@dataclass(frozen=True)
class LimitSet:
    id: str
    name: str
    edition: str
    # Where the figures come from, and how far they were checked.
    checked: str
    written_for_kv: float = math.inf
    voltage: Sequence[VoltageTier] = ()
    frequency: Sequence[Band] = ()
    unbalance: Ceiling | None = None
    flicker: Ceiling | None = None
    current: CurrentLimits | None = None
    allocation: Allocation | None = None
    equipment: Equipment | None = None


class _UpToKv(Protocol):
    @property
    def up_to_kv(self) -> float: ...


_Tier = TypeVar("_Tier", bound=_UpToKv)


def tier_for(tiers: Sequence[_Tier], kv: float) -> _Tier | None:
    """The first of some ascending tiers that reaches up to a nominal voltage."""
    return next((tier for tier in tiers if kv <= tier.up_to_kv), None)
