"""Step 1: which files an input stands for, and what format each is in."""
