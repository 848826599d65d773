"""Synthetic scenes, scoring, and the accuracy, uncertainty and speed measurements."""
