"""Roads: what the order of the fixes adds to the network."""
