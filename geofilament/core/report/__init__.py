"""One HTML page about a run. It needs no library but numpy, so that QGIS can write it too."""
