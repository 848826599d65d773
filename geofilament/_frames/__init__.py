"""A result as GeoDataFrames: its layers, snapped rows, trips and graphs."""
