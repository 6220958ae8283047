"""Compliance reports: made on demand or on a schedule, kept unchanged, and revised after late data."""
