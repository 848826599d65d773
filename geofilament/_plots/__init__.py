"""Pictures of a run, with matplotlib."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("Pictures need matplotlib: pip install matplotlib") from error
