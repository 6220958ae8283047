"""Sampled waveforms to phasors."""
