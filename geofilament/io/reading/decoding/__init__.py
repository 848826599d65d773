"""Step 4: from cells to numbers, with one decoder a role. Start at roles.py."""
