"""Simulated 10-minute readings: magnitude and angle of 50 orders of voltage and current on three phases."""

from datetime import date, timedelta

import numpy as np
import polars as pl

FIRST_DAY = date(2025, 1, 1)
ROWS_A_DAY = 144
# Local midnight in the benchmarks' zone, which is an hour ahead of UTC in winter.
_START = np.datetime64(FIRST_DAY, "us") - np.timedelta64(1, "h")
_ORDERS = np.arange(1, 51)[:, None]
_DAYS_A_CHUNK = 30


def write_csv(path, days, days_before=0):
    """A native table, written in pieces so that making it does not show in the process's peak memory."""
    rows = days_before * ROWS_A_DAY + np.arange(round(days * ROWS_A_DAY))
    with path.open("wb") as file:
        for at in range(0, len(rows), _DAYS_A_CHUNK * ROWS_A_DAY):
            chunk = _table(rows[at : at + _DAYS_A_CHUNK * ROWS_A_DAY])
            chunk.write_csv(file, include_header=not at, datetime_format="%Y-%m-%dT%H:%M:%SZ")
    return path


def period_query(days):
    return {"from": FIRST_DAY.isoformat(), "to": (FIRST_DAY + timedelta(days=days - 1)).isoformat()}


def _table(rows):
    """A rectifier with a daily rhythm, on a supply of j0.02 Ω an order that has distortion of its own."""
    random = np.random.default_rng(rows[0])
    shape = len(_ORDERS), len(rows)
    columns = {"time": _START + (rows + 1) * np.timedelta64(10, "m")}
    for number, phase in enumerate(("L1", "L2", "L3")):
        load = 1 + 0.4 * np.sin(2 * np.pi * rows / ROWS_A_DAY) + random.normal(0, 0.05, len(rows))
        current = 150 * load / _ORDERS**1.3 * np.where(_ORDERS % 2, 1, 0.1) * np.exp(-0.4j * _ORDERS)
        current = current * (1 + random.normal(0, 0.05, shape) + 1j * random.normal(0, 0.05, shape))
        background = 3 / _ORDERS * (1 + random.normal(0, 0.1, shape) + 1j * random.normal(0, 0.1, shape))
        background[0] = 231 + random.normal(0, 1, len(rows))
        turn = np.exp(-2j * np.pi / 3 * number * _ORDERS)
        for name, values in (("U", background - 0.02j * _ORDERS * current), ("I", current)):
            for order, phasor in enumerate(values * turn, 1):
                columns[f"{name}_{phase}_h{order}"] = np.abs(phasor).round(3)
                columns[f"{name}_{phase}_h{order}_deg"] = np.angle(phasor, deg=True).round(1)
    return pl.DataFrame(columns)
