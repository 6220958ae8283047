"""The fleet's pages with 200 and with 2,000 simulated meters, each with a year of summaries."""

import time
from importlib import import_module

import numpy as np

from tests.benchmarks import portal
from tests.benchmarks.measuring import Figure

REQUESTS = 20


def _milliseconds(client, url):
    times = []
    for _ in range(1 + REQUESTS):
        start = time.process_time()
        assert client.get(url).status_code == 200
        times.append(1000 * (time.process_time() - start))
    return times[1:]


def run():
    from tests.analytics.dashboard import fleet

    # The process starts as a web server's does.
    import_module("pqportal.wsgi")
    client, found = portal.signed_in(), []
    for meters in (200, 2000):
        fleet.grow_to(meters, 365)
        found.append({url: _milliseconds(client, url) for url in fleet.pages()})
    small, large = found
    for url, times in large.items():
        median, before = np.median(times), np.median(small[url])
        yield Figure(f"{url}, 95th percentile", np.percentile(times, 95), "ms", "2,000 meters", most=300)
        yield Figure(
            f"{url}, growth",
            median / before,
            "times",
            f"{median:.0f} ms against {before:.0f} ms with 200 meters",
            most=2,
        )
