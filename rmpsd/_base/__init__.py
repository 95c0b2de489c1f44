"""Errors, types, wording and threads, which every layer may use."""
