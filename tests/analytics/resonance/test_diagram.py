from xml.etree import ElementTree

from analytics.core.network.parsing import parse_network
from analytics.resonance.diagram import single_line
from tests.analytics.core.network.networks import quarry


def test_a_ring_and_a_three_winding_transformer_are_drawn_whole():
    network = parse_network(quarry())
    drawing = ElementTree.fromstring(single_line(network))
    labels = [label.text for label in drawing.findall(".//{*}text")]
    assert {*network.buses, *(element.name for element in network.elements)} <= set(labels)
    # Of the ring's three cables, one closes it.
    assert len(drawing.findall(".//{*}path[@stroke-dasharray='7 3']")) == 1
