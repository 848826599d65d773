"""How results look: the classes of a legend, and the QGIS styles that draw them."""
