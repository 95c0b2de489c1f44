"""Memory, the clock and sorting, which all kernels share."""
