"""A scan of one bus of 200, at 500 frequencies, against OpenDSS."""

import numpy as np

from analytics.core.network.parsing import parse_network
from analytics.core.network.scan import Scanner
from tests.analytics.core.network import opendss
from tests.analytics.core.network.networks import feeders
from tests.benchmarks.measuring import Figure, speed_up, timed

ORDERS = np.linspace(1.5, 50, 500).round(4)
BUS = "b168"


def run():
    """Our time includes building the circuit. OpenDSS's does not."""
    network = parse_network(feeders(200))
    seconds, ours = timed(lambda: np.abs(Scanner(network).ohms([BUS], ORDERS)[0]))
    opendss.load_circuit(network, BUS, ORDERS)
    rival_seconds, theirs = timed(lambda: opendss.scan(BUS, ORDERS))
    yield speed_up("One bus of 200", seconds, "OpenDSS", rival_seconds, least=5)
    yield Figure("Largest difference", 100 * np.abs(ours / theirs - 1).max(), "%", "from OpenDSS", most=0.01)
