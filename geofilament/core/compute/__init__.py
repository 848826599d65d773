"""Running jobs within memory: engines, spilling to disk, background threads."""
