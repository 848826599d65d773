"""The filament network, on a plane."""
