"""The options, fields and kinds, each stated once for the library, the command and QGIS.

Nothing here loads numpy or scipy, so that --help and the dialogs open at once.
"""
