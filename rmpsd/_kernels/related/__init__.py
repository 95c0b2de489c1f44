"""Solves related markets."""
