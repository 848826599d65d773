"""Step 2: one adapter a format. Each gives a `Table`, and decodes none of its cells.

An adapter for files is the module that `File.kind` names, with a function
`tables(file, request) -> list[Table]`. It is imported only when a file needs it.
"""
