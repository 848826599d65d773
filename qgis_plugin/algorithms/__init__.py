"""The Processing algorithms: their names, help, parameters and outputs."""
