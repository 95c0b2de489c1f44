"""Memory, the clock, sorting and selection, which all kernels share."""
