"""The compiled kernels. `rmpsd._backend` pairs each with its twin in `rmpsd.reference`."""
