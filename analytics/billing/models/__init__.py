from analytics.billing.models.bills import (
    Bill,
    BilledDay,
    BillKind,
    BillSegment,
    BillState,
    Counter,
    Line,
    Query,
    Standing,
)
from analytics.billing.models.runs import BillingSettings, Run, RunItem, Trial
from analytics.billing.models.tariffs import Tariff, TariffChoice, TariffVersion

__all__ = [
    "Bill",
    "BillKind",
    "BillSegment",
    "BillState",
    "BilledDay",
    "BillingSettings",
    "Counter",
    "Line",
    "Query",
    "Run",
    "RunItem",
    "Standing",
    "Tariff",
    "TariffChoice",
    "TariffVersion",
    "Trial",
]
