"""Resonance: found in the readings, explained by a network model, and cured by a filter."""
