"""The first pass over the input: counts, a sample, and the outliers."""
