"""What an attached meter has measured lately, for a study to use and to be compared with."""

from typing import Any

from django.core.exceptions import ValidationError

from analytics.core.impedance import estimate_impedances
from analytics.core.limits.material import Material
from analytics.core.part import Part, phase_powers
from analytics.core.series import Columns
from analytics.panels import DEFAULT_DAYS
from analytics.readings import load_parts
from meters.models import Meter
from meters.readers.channels import PHASES
from meters.readers.forms import harmonic_orders


def latest_measurements(meter: Meter) -> dict[str, Any] | None:
    """The worst phase's 95th percentiles in the latest week. Voltages are in per cent of nominal."""
    if meter.recorded is None:
        return None
    period = meter.recorded.last(DEFAULT_DAYS)
    try:
        parts = load_parts(meter, [period])
    except ValidationError:
        parts = load_parts(meter, [period := period.last(1)])
    series = Material(parts).series(_levels)
    series = series.where(series["usable"] == 1)
    found: dict[str, dict[str, float]] = {"U": {}, "I": {}, "THD": {}}
    for key in series.columns.keys() - {"usable"}:
        quantity, _phase, order = key.split()
        if (value := series.percentile(key, 95)) is not None:
            found[quantity][order] = max(value, found[quantity].get(order, 0))
    impedance = estimate_impedances(parts)["impedance"]
    return {
        "period": str(period),
        "current_a": found["I"],
        "u_pct": found["U"],
        "thd_pct": found["THD"].get("all"),
        "impedance": {
            h: {key: e[key] for key in ("ohm", "low_ohm", "high_ohm")}
            for h, e in impedance.items()
            if e["outcome"] == "supply"
        },
    }


def _levels(part: Part) -> Columns:
    columns = {
        f"THD {phase} all": thd
        for phase in part.phases
        if (thd := phase_powers(part, phase).get("thd_u_pct")) is not None
    }
    for (quantity, phase), orders in harmonic_orders(part.recording).items():
        scale = 100 / part.site.phase_v if quantity == "U" else 1
        for order in orders if phase in PHASES else ():
            if order > 1:
                columns[f"{quantity} {phase} {order}"] = scale * part.recording.column(
                    f"{quantity}_{phase}_h{order}"
                )
    return columns
