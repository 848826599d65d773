"""The paper's estimator, on a plane."""
