"""What a reader of an analysis must know before relying on it, and why a result is absent."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from analytics.core.energy import LONGEST_REGISTER_INTERVAL_S
from analytics.core.part import Part
from analytics.core.shares import LEAST_SHARE_WITH_ANGLES
from meters.readers.words import number_ranges
from pqportal.figures import duration

WEEK_HOURS = 7 * 24
# A week with a few lost intervals or a clock change is still a week.
_NEARLY = 0.95
# A spectrum that lacks one of these may lack much of the distortion.
_MAIN_ORDERS = range(3, 26, 2)


def caveats(parts: Sequence[Part], result: Mapping[str, Any]) -> list[str]:
    return [
        *of_responsibility(parts, result),
        *_of_spectra(parts),
        *_of_energy(parts, result["energy"]),
        *_of_resonance(result),
    ]


def why_no_split(parts: Sequence[Part]) -> str:
    """What the readings or the site data lack for even a range of responsibility, with the cure."""
    phases = [phase for part in parts for phase in part.phases.values()]
    voltages = {order for phase in phases for order in phase.voltage_v} - {1}
    currents = {order for phase in phases for order in phase.current_a} - {1}
    if not voltages & currents:
        if any(name.startswith("U_L12_h") for part in parts for name in part.recording.channels):
            return (
                "the voltage harmonics are line to line. Record them with their angles, or phase to "
                "neutral, and with the current harmonics."
            )
        lacking = "current" if voltages else "voltage" if currents else "voltage or current"
        return (
            f"the readings hold no {lacking} harmonics in volts or amperes. Record both spectra with their "
            "fundamentals, and their angles if the instrument can."
        )
    if all(part.site.short_circuit_ohm is None for part in parts):
        return "the supply's short-circuit power is not known. Enter it in the site data."
    return "the readings lack each phase's fundamentals or its active power. Record them with the spectra."


def of_responsibility(parts: Sequence[Part], result: Mapping[str, Any]) -> Iterator[str]:
    shares = [share for share in result["thd_share"].values() if share]
    if not shares:
        yield f"Responsibility cannot be split: {why_no_split(parts)}"
        return
    if any(part.has_virtual_star for part in parts):
        yield "The phase voltages are derived from line voltages, against a virtual star point."
    angles_pct = min(share["angles_pct"] for share in shares)
    if angles_pct < 100 * LEAST_SHARE_WITH_ANGLES:
        yield (
            "Harmonic angles are missing, so the customer's share is known only as a range. To narrow it, "
            "record each order's angle between voltage and current, or its active and reactive power."
        )
    elif angles_pct < 99.5:
        yield f"Harmonic angles cover {angles_pct:.0f} % of the time; the split describes that time alone."
    if any(part.site.short_circuit_ohm is None for part in parts):
        yield "Part of the period has no short-circuit power in its site data, and is left out of the split."
    if (hours := result["period"]["hours"]) < _NEARLY * WEEK_HOURS:
        length = duration(round(3600 * hours, 2))
        yield f"This is a short-term result: it rests on {length} of readings, and a week is needed."
    if (open_pct := max(share["open_circuit_pct"] for share in shares)) >= 0.5:
        yield (
            f"For {open_pct:.0f} % of the time the customer exported or drew little active power. There the "
            "open-circuit model of IEC 61000-3-6 stands in for the reference resistor."
        )


def _of_spectra(parts: Sequence[Part]) -> Iterator[str]:
    phases = [phase for part in parts for phase in part.phases.values()]
    spectra = [side for p in phases for side in (p.voltage_v, p.current_a) if max(side, default=1) > 1]
    if lacking := {order for side in spectra for order in _MAIN_ORDERS if order not in side}:
        yield (
            f"A spectrum lacks order{'s' * (len(lacking) > 1)} {number_ranges(lacking)}. Unrecorded orders "
            "count as zero, so the true THD may be higher than the sum of the recorded ones."
        )


def _of_energy(parts: Sequence[Part], energy: Mapping[str, Any]) -> Iterator[str]:
    bases = energy["basis_pct"]
    if not bases:
        yield (
            "Distortion power cannot be worked out. It needs the current's spectrum with the voltage's, the "
            "meter's own distortion power, or each phase's U, I, P and Q."
        )
    if "averaged_registers" in bases:
        billed = any(part.site.tariff.bill_averaged for part in parts)
        yield (
            f"Distortion power comes from averaged readings or three-phase totals for "
            f"{bases['averaged_registers']:.0f} % of the time. In those a changing or unbalanced load looks "
            f"distorted{', yet the tariff bills them' if billed else ', so they are not billed'}. Read each "
            f"phase at least every {LONGEST_REGISTER_INTERVAL_S} s, or record harmonics."
        )
    if "magnitudes" in bases:
        yield (
            "Without angles, distortion power is the least that the magnitudes allow; the true one may be "
            "higher."
        )
    if 0 < bases.get("phasors", 0) < 99.5:
        share = "under 1" if bases["phasors"] < 1 else f"only {bases['phasors']:.0f}"
        yield (
            f"Every order has its angle for {share} % of the time. The powers that need "
            "angles are means over the intervals that have them, and helpful energy may be understated."
        )
    phases = [phase for part in parts for phase in part.phases.values()]
    if any(max(p.current_a, default=1) > 1 and list(p.voltage_v) == [1] for p in phases):
        yield (
            "No voltage harmonics are recorded, so they count as zero, and a linear load on a distorted "
            "supply shows some distortion power."
        )
    if count := energy["implausible_intervals"]:
        yield (
            f"In {count:,} interval{'s' * (count > 1)} the power does not fit voltage times current, which "
            "means a wrong unit, ratio or wiring. Such intervals are not billed."
        )
    if count := energy["flagged_intervals"]:
        yield f"The readings have {count:,} flagged interval{'s' * (count > 1)}; flagged time adds no energy."


def _of_resonance(result: Mapping[str, Any]) -> Iterator[str]:
    resonance = result["resonance"]
    if near := resonance["screening_near_orders"]:
        yield (
            f"The capacitor bank is in resonance with the supply near order "
            f"{resonance['screening_order']:.1f}, within 10 % of order {' and '.join(map(str, near))}, which "
            "the readings show to be present."
        )
    if suspect := resonance["suspect_orders"]:
        yield (
            f"The supply's impedance at order {', '.join(map(str, suspect))} is at least twice its "
            "reference, "
            "which points to a resonance in the network."
        )
    if unclear := [order for order, entry in resonance["impedance"].items() if entry.get("may_be_bank")]:
        yield (
            f"At order {', '.join(unclear)} the readings fit a resonance in the network, but also the site's "
            "own capacitor bank on a moving background. Record while the load changes, or with the bank off."
        )
    if resonance["supply"]["differs"]:
        measured, nameplate = (1000 * resonance["supply"][key] for key in ("x_ohm", "nameplate_x_ohm"))
        yield (
            f"The readings put the supply's reactance at {measured:,.1f} mΩ, and the site data at "
            f"{nameplate:,.1f} mΩ. Results use the site data: check it."
        )
