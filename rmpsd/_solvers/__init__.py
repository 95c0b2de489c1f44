"""The solvers. Each takes a market and a `Run`, and offers its outcomes and bounds to the run."""
