"""From a layer in QGIS to the core's points and columns."""
