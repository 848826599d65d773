"""From files and data frames to a PointSource. Start at points.py.

1. `finding/` says which files an input stands for, and the format of each.
2. `formats/` has one adapter a format. Each gives a `Table`: headings, and batches of `Cells`.
3. `binding/` gives the table's columns their roles, in a `Layout`.
4. `decoding/` has one decoder a role, and turns the cells into a `Batch` of points.

`folders.py` takes files through these steps, and `memory.py` takes frames and arrays through the
last two. `joining.py` makes one source of all the tables.
"""
