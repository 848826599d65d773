"""From files and data frames to a PointSource. Start at points.py."""
