"""A stretch of readings with one interval length, one set of channels and one description of the site."""

from collections.abc import Callable, Iterable
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from analytics.core.phase import Phase
from analytics.core.power import powers
from analytics.core.site import Site
from meters.readers.channels import PHASES
from meters.readers.forms import with_absolute_harmonics
from meters.readers.recording import Floats, Mask, Recording
from meters.readers.three_wire import with_star_phasors

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Part:
    """Analyses work on one part at a time; ``series.gather`` joins their results over a period."""

    def __init__(self, recording: Recording, site: Site) -> None:
        self.recording = with_star_phasors(
            with_absolute_harmonics(recording), no_neutral=site.wiring == "3p3w"
        )
        self.has_virtual_star = (
            "U_L1_h1" in self.recording.channels.keys() - recording.channels.keys()
            and "U_L12_h1" in recording.channels
        )
        self.site = site
        self.memo: dict[Any, Any] = {}

    def __len__(self) -> int:
        return len(self.recording)

    @cached_property
    def phases(self) -> dict[str, Phase]:
        """The phases that have any reading."""
        found = {name: Phase.from_recording(self.recording, name) for name in PHASES}
        return {name: phase for name, phase in found.items() if not phase.is_empty}

    @cached_property
    def flagged(self) -> Mask:
        return self.recording.column("flag") > 0

    @cached_property
    def has_reading(self) -> Mask:
        """False for a row that has a time and no value, as some instruments write through an outage."""
        found = np.zeros(len(self), dtype=bool)
        for name, values in self.recording.channels.items():
            if name != "flag":
                found |= ~np.isnan(values)
            if found.all():
                break
        return found


def parts_of(recordings: Iterable[Recording], site: Site) -> list[Part]:
    """The parts of some recordings that were all made under one description of the site."""
    return [Part(layout, site) for each in recordings if len(each) for layout in each.layouts()]


def phase_names(parts: Iterable[Part]) -> list[str]:
    return sorted({name for part in parts for name in part.phases})


def harmonic_orders(parts: Iterable[Part], phase: str) -> list[int]:
    return sorted({order for part in parts if phase in part.phases for order in part.phases[phase].orders})


def once_per_part(
    function: Callable[Concatenate[Part, _Arguments], _Result],
) -> Callable[Concatenate[Part, _Arguments], _Result]:
    """Keep a result that several analyses need on the part that it was computed from."""

    @wraps(function)
    def remembered(part: Part, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        key = (function, args, tuple(kwargs.items()))
        if key not in part.memo:
            part.memo[key] = function(part, *args, **kwargs)
        result: _Result = part.memo[key]
        return result

    return remembered


@once_per_part
def phase_powers(part: Part, phase: str) -> dict[str, Floats]:
    """The powers that are known for at least one interval."""
    if phase not in part.phases:
        return {}
    return {key: values for key, values in powers(part.phases[phase]).items() if not np.isnan(values).all()}
