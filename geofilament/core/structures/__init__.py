"""Graphs, grids and the innermost loops."""
