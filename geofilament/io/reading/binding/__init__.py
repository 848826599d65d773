"""Step 3: which column has which role, and how it is written. Start at columns.py."""
