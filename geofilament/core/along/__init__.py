"""Along a finished network: distances between records, trips, and lines that were edited."""
