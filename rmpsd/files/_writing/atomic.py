"""Files appear whole or not at all, and never in place of an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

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
    except OSError as error:
        raise InputError(f"{shown} cannot be written: {error.strerror or error}") from None
    return target


@contextmanager
def replacing(path: Any, inputs: Iterable[Any] = ()) -> Iterator[IO[bytes]]:
    target = checked_target(path, inputs)
    draft = target.with_name(f".rmpsd-{secrets.token_hex(6)}.tmp")
    try:
        try:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{printable(path)} cannot be written: {error.strerror or error}") from None
