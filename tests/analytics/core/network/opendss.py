"""The same network in OpenDSS, as a three-phase circuit, for an independent scan."""

import math
from tempfile import TemporaryDirectory

import numpy as np
import opendssdirect as dss

_SCRATCH = TemporaryDirectory(prefix="opendss-")


def load_circuit(network, bus, orders):
    """With one ampere of each order injected at a bus, in the positive sequence."""
    listed, count = " ".join(map(str, orders)), len(orders)
    commands = [
        "clear",
        f"set DefaultBaseFrequency={network.frequency_hz:g}",
        *(command for grid in network.in_service("grid") for command in _grid(grid, network.buses)),
        "set LongLineCorrection=yes",
        "new spectrum.flat numharm=1 harmonic=(1) %mag=(100) angle=(0)",
        f"new spectrum.probe numharm={count + 1} harmonic=(1 {listed}) %mag=({'100 ' * (count + 1)}) "
        f"angle=({'0 ' * (count + 1)})",
        *(_command(element, network.buses) for element in network.in_service() if element.kind != "grid"),
        f"new isource.probe bus1={bus} amps=1 spectrum=probe scantype=pos",
        "solve",
        "set mode=harmonics",
    ]
    # Harmonics mode saves the fundamental solution to a file.
    dss.Basic.AllowChangeDir(False)
    dss.Basic.DataPath(_SCRATCH.name)
    for command in commands:
        dss.Text.Command(command)


def scan(bus, orders):
    """Magnitudes in ohms, one order at a time."""
    ohms = []
    for order in orders:
        dss.Text.Command(f"set harmonics=({order})")
        dss.Solution.Solve()
        dss.Circuit.SetActiveBus(bus)
        ohms.append(math.hypot(*dss.Bus.Voltages()[:2]))
    return np.array(ohms)


def _grid(grid, kv):
    x = kv[grid["bus"]] ** 2 / grid["sk_mva"] / math.hypot(1, grid["r_x"])
    z = f"[{x * grid['r_x']}, {x}]"
    yield f"new circuit.test bus1={grid['bus']} basekv={kv[grid['bus']]} Z1={z} Z0={z}"


def _command(e, kv):
    if e.kind == "line":
        r, x, c = e["r_ohm_km"], e["x_ohm_km"], e["c_nf_km"]
        constants = f"r1={r} x1={x} c1={c} r0={r} x0={x} c0={c} rg=0 xg=0"
        return f"new line.{e.name} bus1={e['from']} bus2={e['to']} {constants} length={e['km']}"
    if e.kind.startswith("transformer"):
        return _transformer(e, kv)
    where, u = f"{e.name} bus1={e['bus']}", kv[e["bus"]]
    if e.kind == "generator":
        x = e["xd_pct"] / 100 * u**2 / e["mva"]
        return f"new reactor.{where} r={x * e['r_x']} x={x}"
    if e.kind == "load":
        share = 100 if e["model"] == "series" else 0
        return (
            f"new load.{where} kv={u} kw={e['kw']} kvar={e['kvar']} model=2 %SeriesRL={share} spectrum=flat"
        )
    command = f"new capacitor.{where} kv={e['rated_kv'] or u} kvar={e['kvar']}"
    if e["tuned_order"]:
        x_c = 1000 * (e["rated_kv"] or u) ** 2 / e["kvar"]
        command += f" xl={x_c / e['tuned_order'] ** 2} r={x_c / e['tuned_order'] / e['quality']}"
    return command


def _transformer(e, kv):
    """On a rating of 1 MVA. All windings are stars, since a phase shift does not change an impedance."""
    if e.kind == "transformer":
        sides, pairs = ("hv", "lv"), {"xhl": e["uk_pct"] / e["mva"]}
        arms = [pairs["xhl"] / 2] * 2
    else:
        sides = ("hv", "mv", "lv")
        names = {"xhl": ("hv", "mv"), "xht": ("hv", "lv"), "xlt": ("mv", "lv")}
        pairs = {
            key: e[f"uk_{a}_{b}_pct"] / min(e[f"{a}_mva"], e[f"{b}_mva"]) for key, (a, b) in names.items()
        }
        arms = [sum(pairs.values()) / 2 - pairs[opposite] for opposite in ("xlt", "xht", "xhl")]
    reactive = 1 / math.hypot(1, e["r_x"])
    windings = (
        f"wdg={number} bus={e[side]} kv={e[f'{side}_kv'] or kv[e[side]]} kva=1000 "
        f"%r={arm * reactive * e['r_x']}"
        for number, (side, arm) in enumerate(zip(sides, arms, strict=True), start=1)
    )
    reactances = " ".join(f"{key}={value * reactive}" for key, value in pairs.items())
    return f"new transformer.{e.name} windings={len(sides)} ppm=0 {' '.join(windings)} {reactances}"
