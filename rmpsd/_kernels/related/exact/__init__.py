"""The search from the best prefix to the optimum."""
