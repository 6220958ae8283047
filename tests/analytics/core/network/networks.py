"""Networks for tests and benchmarks, as the tables that a TOML file would give."""

import tomllib
from importlib.resources import files

import numpy as np

from analytics.core.network.parsing import parse_network
from analytics.core.network.study import run_study


def study(values, **options):
    return run_study(parse_network(values), **options)


def demo(name):
    return tomllib.loads((files("analytics.demo") / "networks" / f"{name}.toml").read_text(encoding="utf-8"))


def buses(**kv):
    return [{"name": name, "kv": value} for name, value in kv.items()]


def cable(name, start, end, km, **more):
    values = {"km": km, "r_ohm_km": 0.16, "x_ohm_km": 0.115, "c_nf_km": 280}
    return {"name": name, "from": start, "to": end, **values, **more}


def transformer(name, hv, lv, mva, uk_pct, **more):
    return {"name": name, "hv": hv, "lv": lv, "mva": mva, "uk_pct": uk_pct, **more}


def source(name, bus, amperes, **more):
    """Injects so many amperes at each order."""
    return {
        "name": name,
        "bus": bus,
        "amps": 100,
        "spectrum_pct": {str(h): a for h, a in amperes.items()},
        **more,
    }


def bank(name, bus, kvar, **more):
    return {"name": name, "bus": bus, "kvar": kvar, **more}


def busbar(grid=None, **tables):
    """One 10 kV bus behind j1 Ω, without losses unless ``grid`` adds them."""
    feeder = {"name": "grid", "bus": "bar", "sk_mva": 100, "r_x": 0, **(grid or {})}
    return {"bus": buses(bar=10), "grid": [feeder], **tables}


def substation(vector_group="Dyn5", own=None, **tables):
    """The busbar, and a 0.4 kV bus behind a transformer of j8 mΩ. Seen from there, the grid is j1.6 mΩ."""
    unit = transformer("T", "bar", "lv", 1, 5, r_x=0, vector_group=vector_group) | (own or {})
    return busbar(transformer=[unit]) | {"bus": buses(bar=10, lv=0.4), **tables}


def quarry(frequency_hz=50):
    """A ring of cables with every kind of passive element, and ratings that differ from the buses'."""
    three = {"name": "Main", "hv": "top", "mv": "ring", "lv": "aux", "hv_mva": 40, "mv_mva": 40, "lv_mva": 12}
    three |= {"uk_hv_mv_pct": 12, "uk_hv_lv_pct": 6.5, "uk_mv_lv_pct": 2.4, "r_x": 0.04, "mv_kv": 21}
    return {
        "frequency_hz": frequency_hz,
        "bus": buses(top=110, ring=20, east=20, west=20, aux=6, crusher=0.69),
        "grid": [{"name": "Grid", "bus": "top", "sk_mva": 1800, "r_x": 0.12}],
        "transformer3": [three],
        "transformer": [transformer("T", "east", "crusher", 2.5, 6, r_x=0.12, hv_kv=20.5, lv_kv=0.72)],
        "line": [
            cable("A", "ring", "east", 6),
            cable("B", "east", "west", 3.5),
            cable("C", "west", "ring", 9),
        ],
        "generator": [{"name": "G", "bus": "west", "mva": 5, "xd_pct": 18, "r_x": 0.07}],
        "load": [
            {"name": "Town", "bus": "west", "kw": 2500, "kvar": 800},
            {"name": "Motors", "bus": "crusher", "kw": 900, "kvar": 500, "model": "series"},
        ],
        "capacitor": [
            bank("K1", "crusher", 700, rated_kv=0.76),
            bank("K2", "aux", 1800),
            bank("K3", "ring", 3000, tuned_order=4.3, quality=45),
        ],
    }


def feeders(count, seed=1):
    """Radial 20 kV cables with a few ties. Every fourth bus is a 0.4 kV load, every fortieth with a bank."""
    random = np.random.default_rng(seed)
    values = {"bus": buses(b0=20), "line": [], "transformer": [], "load": [], "capacitor": []}
    values["grid"] = [{"name": "grid", "bus": "b0", "sk_mva": 2.5 * max(count, 100)}]
    medium = ["b0"]
    for number in range(1, count):
        name, parent = f"b{number}", "b0" if number % 40 == 1 else str(random.choice(medium[-4:]))
        values["bus"].append({"name": name, "kv": 20 if number % 4 else 0.4})
        if number % 4:
            values["line"].append(cable(f"L{number}", parent, name, random.uniform(0.2, 1.2)))
            if number % 40 == 39:
                values["line"].append(cable(f"tie{number}", medium[-20], name, 2))
            medium.append(name)
            continue
        values["transformer"].append(transformer(f"T{number}", parent, name, 0.63, 4, r_x=0.2))
        values["load"].append({"name": f"P{number}", "bus": name, "kw": random.uniform(50, 300), "kvar": 40})
        if number % 40 == 8:
            values["capacitor"].append(bank(f"K{number}", name, random.uniform(80, 300)))
    return values
