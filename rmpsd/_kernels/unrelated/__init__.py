"""Searches markets with unrelated valuations."""
