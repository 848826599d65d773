"""Choosing and applying the working CRS."""
