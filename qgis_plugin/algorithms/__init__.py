"""The Processing algorithms: their names, help, parameters and outputs, and one run of them."""
