"""Files appear whole or not at all, and never in place of an input."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any
from unicodedata import normalize

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable


def checked_target(path: Any, inputs: Iterable[Any]) -> Path:
    """Where writing to `path` would really go."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a text or a path, not {type(path).__name__}")
    target, shown = Path(os.path.realpath(path)), printable(os.fspath(path))
    try:
        for source in (Path(os.path.realpath(source)) for source in inputs):
            if source in target.parents or (target.exists() and source.exists() and target.samefile(source)):
                raise InputError(
                    f"{shown} is an input, or in one, and is never replaced: choose another name"
                )
        if target.exists() and not target.is_file():
            raise InputError(f"{shown} cannot be written: it is not a regular file")
        if not target.parent.is_dir():
            raise InputError(f"{shown} cannot be written: its folder does not exist")
        if sys.platform == "win32" and target.exists():
            target.open("r+b").close()  # Windows will not replace a file that is open or read-only
    except OSError as error:
        raise _refusal(path, error) from None
    return target


def all_differ(paths: Iterable[Any]) -> bool:
    """Whether each path names a file of its own. Windows and macOS ignore the case of a name."""
    real = [os.path.realpath(path) for path in paths]
    if sys.platform in ("win32", "darwin"):
        real = [normalize("NFC", path).casefold() for path in real]
    return len(set(real)) == len(real)


@contextmanager
def replacing(path: Any, inputs: Iterable[Any] = ()) -> Iterator[IO[bytes]]:
    target = checked_target(path, inputs)
    draft = target.with_name(f".rmpsd-{secrets.token_hex(6)}.tmp")
    try:
        try:
            with draft.open("xb") as file:
                with suppress(OSError):  # the target is new, or its drive has no permissions
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _refusal(path, error) from None


def _refusal(path: Any, error: OSError) -> InputError:
    locked = sys.platform == "win32" and isinstance(error, PermissionError)
    advice = ". If it is open in another program, such as Excel, close it there" * locked
    return InputError(f"{printable(os.fspath(path))} cannot be written: {error.strerror or error}{advice}")
