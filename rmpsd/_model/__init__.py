"""Markets, outcomes and batches as checked arrays."""
