"""The pure-Python twins of the compiled kernels: the obvious algorithms, exact on `Fraction`s."""

NAME = "python"
