"""Runs the named benchmarks, or all, and exits with 1 if a target is missed."""

import argparse
import os
import pkgutil
import platform
import sys
from importlib import import_module
from pathlib import Path

PREFIX = "bench_"


def main():
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name.removeprefix(PREFIX) for module in modules if module.name.startswith(PREFIX)]
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    missed = False
    for name in names:
        print(f"\n{name}", flush=True)
        for figure in import_module(f"{__package__}.{PREFIX}{name}").run():
            print(f"  {figure}", flush=True)
            missed |= not figure.is_met
    return int(missed)


sys.exit(main())
