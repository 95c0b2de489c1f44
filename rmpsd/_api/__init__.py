"""The public calls: each checks its arguments, runs a solver and wraps the result."""
