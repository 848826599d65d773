"""Faults: straight traces from epicentres, and planes from depths."""
