"""The panels of the resonance tab and of the studies."""
