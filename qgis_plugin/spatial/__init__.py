"""Coordinates between QGIS and the core: CRSs, geometries, and longitudes near 180°."""
