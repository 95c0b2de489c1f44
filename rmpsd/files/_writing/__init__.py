"""Writes markets, solutions and batches."""
