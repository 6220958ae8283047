"""The fleet's pages with 200 and with 2,000 simulated meters, each with a year of summaries.

Each fleet has a process of its own. They answer in turn, so that a drift in the machine's speed hits both.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib import import_module

import numpy as np

from tests.benchmarks import portal
from tests.benchmarks.measuring import Figure

REQUESTS = 20
_client = cache(portal.signed_in)


def _fill(meters):
    from tests.analytics.dashboard import fleet

    # The process starts as a web server's does.
    import_module("pqportal.wsgi")
    fleet.grow_to(meters, 365)
    return list(fleet.pages())


def _milliseconds(url):
    client, start = _client(), time.process_time()
    assert client.get(url).status_code == 200
    return 1000 * (time.process_time() - start)


def run():
    context, small, large = multiprocessing.get_context("spawn"), {}, {}
    with ProcessPoolExecutor(1, context) as few, ProcessPoolExecutor(1, context) as many:
        filling = [few.submit(_fill, 200), many.submit(_fill, 2000)]
        _urls, urls = (each.result() for each in filling)
        for url in urls:
            turns = [
                [pool.submit(_milliseconds, url).result() for pool in (few, many)]
                for _ in range(1 + REQUESTS)
            ]
            small[url], large[url] = zip(*turns[1:], strict=True)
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
