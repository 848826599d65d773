"""The path density and the network, tile by tile."""
