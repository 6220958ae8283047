"""What the customer's harmonic current does to the supply transformer."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from analytics.core.part import Part, phase_names, phase_powers
from analytics.core.power import derating
from analytics.core.series import gather


def transformer_loading(parts: Sequence[Part]) -> dict[str, Any]:
    """The worst phase's K-factor and derating, and the 95th-percentile current against what is allowed.

    K is weighted by the square of the current, as the losses are, so an idle night does not inflate it.
    """
    found = []
    for phase in phase_names(parts):
        series = gather(parts, partial(phase_powers, phase=phase))
        series = series.where(series.known("k_factor"))
        if square := series.average(series["i_a"] ** 2):
            weighted = series.average(series["k_factor"] * series["i_a"] ** 2) or 0
            found.append((weighted / square, series.percentile("i_a", 95) or 0))
    if not found:
        return {}
    k_factor, current_a = map(float, np.max(found, axis=0))
    result = {"k_factor": k_factor, "derating": derating(k_factor), "current_p95_a": current_a}
    site = max(parts, key=lambda part: part.recording.end).site
    if site.transformer:
        allowed_a = result["derating"] * 1e6 * site.transformer.mva / (3 * site.phase_v)
        result |= {"allowed_a": allowed_a, "loading_pct": 100 * current_a / allowed_a}
    return result
