"""Path density and filaments from points that lie along lines nobody has drawn."""
