"""Which buses are fed, and how far transformers turn their voltages."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeVar

from analytics.core.network.model import Element, Network
from analytics.core.network.windings import Winding, parse_vector_group

FEEDING = ("grid", "generator")
TRANSFORMERS = ("transformer", "transformer3")
_Node = TypeVar("_Node", bound=Hashable)


def reached(starts: Iterable[_Node], links: Iterable[tuple[_Node, ...]]) -> set[_Node]:
    """The starts and all that is joined to them. A link joins all of its members."""
    neighbours: dict[_Node, list[_Node]] = defaultdict(list)
    for link in links:
        for node in link:
            neighbours[node] += link
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = set(neighbours[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


def fed_buses(elements: list[Element]) -> set[str]:
    return reached((e["bus"] for e in elements if e.kind in FEEDING), (e.buses for e in elements))


def windings_of(transformer: Element) -> tuple[Winding, ...]:
    windings = parse_vector_group(transformer["vector_group"], len(transformer.buses))
    assert windings
    return windings


def bus_angles(network: Network) -> tuple[dict[str, float], list[str]]:
    """Each fed bus's no-load voltage angle in degrees, and the elements that close a loop out of phase."""
    steps = defaultdict(list)
    for element in network.in_service("line", *TRANSFORMERS):
        first, *others = element.buses
        lags = [0.0] if element.kind == "line" else [w.lag_deg for w in windings_of(element)[1:]]
        for bus, lag in zip(others, lags, strict=True):
            turn = lag + element.values.get("shift_deg", 0)
            steps[first].append((bus, -turn, element.name))
            steps[bus].append((first, turn, element.name))
    angles: dict[str, float] = {}
    clashing = set()
    for feeder in network.in_service(*FEEDING):
        waiting = [] if feeder["bus"] in angles else [feeder["bus"]]
        angles.setdefault(feeder["bus"], 0)
        while waiting:
            here = waiting.pop()
            for bus, turn, name in steps[here]:
                if bus not in angles:
                    angles[bus] = angles[here] + turn
                    waiting.append(bus)
                elif abs((angles[here] + turn - angles[bus] + 180) % 360 - 180) > 1e-6:
                    clashing.add(name)
    return angles, sorted(clashing)
