"""Lines that the user already has: made into a network, and added to."""
