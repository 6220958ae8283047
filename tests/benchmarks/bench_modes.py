"""The modes of 200 buses, against a dense eigendecomposition at each frequency."""

import numpy as np

from analytics.core.network.circuit import Circuit
from analytics.core.network.modes import find_modes
from analytics.core.network.parsing import parse_network
from analytics.core.network.scan import CURVE_ORDERS
from tests.analytics.core.network import dense
from tests.analytics.core.network.networks import feeders
from tests.benchmarks.measuring import Figure, speed_up, timed


def run():
    """Our time includes refining the peaks. The baseline stops at the eigenvalues and vectors on the grid."""
    circuit = Circuit(parse_network(feeders(200)))
    seconds, (_, curves) = timed(lambda: find_modes(circuit))
    rival_seconds, values = timed(
        lambda: [np.linalg.eig(y)[0] for y in dense.matrices(circuit, CURVE_ORDERS)], 1
    )
    yield speed_up(
        f"200 buses, {len(CURVE_ORDERS)} frequencies", seconds, "numpy.linalg.eig", rival_seconds, 10
    )
    errors_pct = 100 * np.abs(curves * np.sort(np.abs(values)).T[: len(curves)] - 1)
    yield Figure("Largest difference", errors_pct[0].max(), "%", "in the critical mode's curve", most=0.01)
    yield Figure("Largest difference", errors_pct[1:].max(), "%", "in the next two curves", most=0.3)
