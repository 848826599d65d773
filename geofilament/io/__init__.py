"""Reading points and writing results. Each library is imported only when a file needs it."""

from .geodesy import PyprojGeodesy
from .reading.finding.search import input_files
from .reading.points import open_points
from .reading.rows import read_rows

__all__ = ["PyprojGeodesy", "input_files", "open_points", "read_rows"]
