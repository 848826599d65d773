"""Writing results, so that no failure costs an earlier file or leaves half of a new one."""
