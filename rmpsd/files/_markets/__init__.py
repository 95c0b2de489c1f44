"""Turns tables into markets, batches and price lists."""
