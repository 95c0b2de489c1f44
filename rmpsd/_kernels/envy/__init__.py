"""The envy checks."""
