"""The paper's level set, its outline and its centre lines."""
