"""How a scan of every bus, with its resonances, grows up to 2,000 buses."""

import math
import multiprocessing

from analytics.core.network.parsing import parse_network
from analytics.core.network.scan import CURVE_ORDERS, Scanner
from tests.analytics.core.network.networks import feeders
from tests.benchmarks.measuring import Figure, peak_mb, timed

SIZES = (500, 1000, 2000)


def run():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        seconds, peaks_mb = zip(*pool.map(measure, SIZES), strict=True)
    times = ", ".join(f"{size:,} buses in {time:.2f} s" for size, time in zip(SIZES, seconds, strict=True))
    exponent = math.log(seconds[-1] / seconds[0]) / math.log(SIZES[-1] / SIZES[0])
    yield Figure("Time grows as the buses to the power", exponent, "", times, most=1.25)
    yield Figure("Memory for 2,000 buses", peaks_mb[-1], "MB", "the peak of a whole fresh process", most=1000)


def measure(size):
    network = parse_network(feeders(size))

    def scan():
        scanner, buses = Scanner(network), list(network.buses)
        return scanner.ohms(buses, CURVE_ORDERS), scanner.resonances(buses)

    seconds, _ = timed(scan, 2)
    return seconds, peak_mb()
