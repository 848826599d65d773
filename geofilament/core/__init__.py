"""Arrays in, arrays out: numpy and scipy only, so that it also runs inside QGIS."""
