"""Layers, tags and styles."""
