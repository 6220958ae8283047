"""Delimited text and workbooks: bytes to a grid of cells, and the grid to readings."""
