"""Network models, and their scans, modes and harmonic flows. docs/network-models.md gives the methods."""
