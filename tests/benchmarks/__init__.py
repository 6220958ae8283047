"""Benchmarks, run by scripts/bench. Each is a ``bench_NAME.py`` whose ``run`` yields Figures."""
