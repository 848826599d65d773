"""From binned points to a network at one scale. Positions are complex, in bandwidths."""
