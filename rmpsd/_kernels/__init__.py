"""The compiled kernels. Each function has a twin of the same name and signature in `rmpsd.reference`."""

NAME = "c"
