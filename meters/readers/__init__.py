"""Bytes to a Recording. Nothing here imports Django."""
