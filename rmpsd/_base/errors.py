"""The exceptions and warnings that the layers below `solve` raise."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the place and the cause."""

    # The argument and the position at fault, for a caller that can place them further.
    _entry: tuple[str, int] | None = None


class BackendError(ImportError):
    """The compiled back end was asked for and is not there."""


class FallbackWarning(RuntimeWarning):
    """The compiled back end is not there, so the pure-Python one runs."""
