"""Finds the table in a sheet, and turns its cells into names and numbers."""
