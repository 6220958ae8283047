"""Every analysis of a period, as the one object that the command line, the API and the pages share."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from analytics.core.caveats import caveats
from analytics.core.energy import energy_series, summarise_energy
from analytics.core.impedance import estimate_impedances
from analytics.core.limits.catalogue import built_in
from analytics.core.limits.judging import Judge
from analytics.core.limits.model import LimitSet
from analytics.core.part import Part, harmonic_orders, parts_of, phase_names, phase_powers
from analytics.core.power import derating
from analytics.core.screening import screen
from analytics.core.series import coverage, gather
from analytics.core.shares import distortion_values, order_series, summarise_distortion, summarise_order
from analytics.core.site import Site
from analytics.core.source import source_verdicts
from analytics.core.three_phase import three_phase_powers
from analytics.core.transformer import transformer_loading
from meters.readers.recording import Recording


def analyze(
    recording: Recording | Sequence[Recording], site: Site, limit_sets: Sequence[LimitSet] | None = None
) -> dict[str, Any]:
    """Analyse a recording, or several streams of one meter. The keys are listed in docs/api.md.

    Without ``limit_sets``, it is judged against the built-in ones that the site names.
    """
    parts = parts_of([recording] if isinstance(recording, Recording) else recording, site)
    limit_sets = list(map(built_in, site.standard_ids)) if limit_sets is None else limit_sets
    judge = Judge(parts)
    return analyze_parts(parts) | {"compliance": {limits.id: judge.judge(limits) for limits in limit_sets}}


def analyze_parts(parts: Sequence[Part]) -> dict[str, Any]:
    """Everything but compliance, for a period in which the site data may have changed."""
    result: dict[str, Any] = {key: {} for key in ("power", "source", "responsibility", "thd_share")}
    if not parts:
        empty: dict[str, Any] = {"period": None, "energy": {}, "resonance": {}}
        return result | empty | {"warnings": ["There are no readings in this period."]}
    for phase in phase_names(parts):
        means = gather(parts, partial(phase_powers, phase=phase)).means()
        if "k_factor" in means:
            means["derating"] = derating(means["k_factor"])
        result["power"][phase] = means
        result["source"][phase] = source_verdicts(parts, phase)
        result["responsibility"][phase] = {
            str(order): summarise_order(order_series(parts, phase, order))
            for order in harmonic_orders(parts, phase)
        }
        result["thd_share"][phase] = summarise_distortion(
            gather(parts, partial(distortion_values, phase=phase))
        )
    if totals := gather(parts, three_phase_powers).means():
        result["power"]["total"] = totals
    result["period"] = _period(parts)
    result["energy"] = summarise_energy(energy_series(parts))
    result["resonance"] = (
        screen(parts) | estimate_impedances(parts) | {"transformer": transformer_loading(parts)}
    )
    result["warnings"] = caveats(parts, result)
    return result


def _period(parts: Sequence[Part]) -> dict[str, Any]:
    covered = coverage(parts)
    return {
        "start": min(part.recording.start for part in parts).isoformat(),
        "end": max(part.recording.end for part in parts).isoformat(),
        "intervals": len(covered),
        "hours": float(covered.seconds.sum() / 3600),
    }
