"""What a study assumed, and what its reader should be wary of."""

from collections.abc import Iterable, Iterator

from analytics.core.limits.model import LimitSet
from analytics.core.network.flow import Flow
from analytics.core.network.injections import Measured, measured_spectra, replaced_sources
from analytics.core.network.model import Network
from analytics.core.network.topology import TRANSFORMERS, bus_angles

_NAMES_SHOWN = 6
# By kind: the fields that hold zero-sequence data, and what is assumed without them.
_ZERO_SEQUENCE = {
    "grid": (("sk1_mva",), "equal to the positive-sequence one"),
    "transformer": (("uk0_pct",), "equal to the positive-sequence one"),
    "transformer3": (("z0_z1",), "equal to the positive-sequence one"),
    "generator": (("x0_pct",), "equal to the positive-sequence one"),
    "line": (("r0_ohm_km", "x0_ohm_km"), "three times the positive-sequence one"),
}


def listed(names: Iterable[str]) -> str:
    """Such as ``K1, K2 and K3``. A long list ends in a count."""
    words = list(names)
    if len(words) > _NAMES_SHOWN + 1:
        words[_NAMES_SHOWN:] = [f"{len(words) - _NAMES_SHOWN} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def flow_notes(network: Network, flow: Flow, measured: Measured) -> Iterator[str]:
    if not flow.has_sources:
        yield "No harmonic source feeds the network, so its voltages cannot be judged."
        return
    if flow.uses_zero_sequence:
        yield from _zero_sequence_notes(network)
    spectra = measured_spectra(network, measured)
    replaced = replaced_sources(network, spectra)
    if spectra:
        yield f"The measured 95 % currents of {listed(spectra)} are injected as sources."
    if replaced:
        yield f"Left out, since a meter's readings already hold their current: {listed(sorted(replaced))}."
    sources = [e for e in network.in_service("source") if e.name not in replaced]
    without_angles = sum(e["angles_deg"].keys() != e["spectrum_pct"].keys() for e in sources)
    without_angles += len(spectra) + sum(bool(grid["background_pct"]) for grid in network.in_service("grid"))
    if without_angles and without_angles + sum(bool(source["angles_deg"]) for source in sources) > 1:
        yield (
            "Sources without angles add by the summation law, with exponent 1 below order 5, "
            "1.4 up to order 10 and 2 above."
        )


def element_notes(network: Network, flow: Flow) -> Iterator[str]:
    if unrated := [bank.name for bank in network.in_service("capacitor") if not bank["rated_kv"]]:
        yield f"The capacitors of {listed(unrated)} are taken to be rated for their bus's nominal voltage."
    if flow.has_sources and network.in_service(*TRANSFORMERS):
        yield (
            "For a transformer's K-factor, the fundamental current comes from the same circuit at order 1: "
            "nominal voltage behind grids and generators, loads as impedances, sources at unity power factor."
        )


def silent_meters(network: Network, measured: Measured) -> list[str]:
    """Meters that should be sources, and have no harmonic currents to inject."""
    spectra = measured_spectra(network, measured)
    counted = spectra.keys() | replaced_sources(network, spectra)
    return [m.name for m in network.in_service("meter") if m["as_source"] and m.name not in counted]


def study_warnings(network: Network, flow: Flow, limits: LimitSet, measured: Measured) -> Iterator[str]:
    if dead := [bus for bus in network.buses if bus not in flow.voltage_pct]:
        yield f"Nothing in service feeds bus {listed(dead)}, so there are no results for it."
    if clashing := bus_angles(network)[1]:
        yield (
            f"The phase shifts around the loop through {listed(clashing)} do not cancel. "
            "The study treats them as if they did: check the vector groups."
        )
    if flow.blocked:
        yield (
            f"Orders 3, 6, 9 and so on of {listed(flow.blocked)} have no path to earth, and are left out. "
            "If they come from unbalance, set three_wire."
        )
    if not limits.voltage:
        yield f"{limits.name} sets no voltage limits. Choose another set."
    elif above := [bus for bus, kv in network.buses.items() if kv > limits.written_for_kv]:
        yield f"{limits.name} is written for up to {limits.written_for_kv:g} kV, not bus {listed(above)}."
    spectra = measured_spectra(network, measured)
    meters = network.in_service("meter")
    if silent := silent_meters(network, measured):
        yield f"There are no measured harmonic currents for meter {listed(silent)}, so none are injected."
    has_fundamental = network.in_service("load") or any(1 in spectrum for spectrum in spectra.values())
    if spectra and network.in_service(*TRANSFORMERS) and not has_fundamental:
        yield (
            "Meters inject harmonics alone, and the model has no load. Add the loads, or a transformer's "
            "loading is too low and its K-factor too high."
        )
    banks = {bank.name for bank in network.in_service("capacitor")}
    if doubled := [m.name for m in meters if m.name in spectra and banks.intersection(m["behind"])]:
        yield (
            f"The readings of meter {listed(doubled)} already hold the effect of the bank behind it, "
            "which the model applies again. Near that bank's resonances the flow is only a guide."
        )


def _zero_sequence_notes(network: Network) -> Iterator[str]:
    yield (
        "Orders 3, 6, 9 and so on flow in the zero sequence: delta windings stop them, "
        "and loads and banks carry them only if earthed."
    )
    assumed: dict[str, list[str]] = {}
    for element in network.in_service(*_ZERO_SEQUENCE):
        keys, assumption = _ZERO_SEQUENCE[element.kind]
        if element.values.get("earthed", True) and any(element[key] is None for key in keys):
            assumed.setdefault(assumption, []).append(element.name)
    for assumption, names in assumed.items():
        yield f"Without data, the zero-sequence impedance of {listed(names)} is assumed to be {assumption}."
