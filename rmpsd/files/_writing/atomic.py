"""Files appear whole or not at all, and never in place of an input or of a read-only file."""

import os
import shutil
import signal
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any
from unicodedata import normalize

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable

_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def checked_target(path: Any, inputs: Iterable[Any]) -> Path:
    """Where writing to `path` would really go. An input is a path, or the descriptor of an open file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a text or a path, not {type(path).__name__}")
    target, shown = Path(os.path.realpath(path)), printable(os.fspath(path))
    try:
        if not _identities([target, *target.parents]).isdisjoint(_identities(inputs)):
            raise InputError(f"{shown} is an input, or in one, and is never replaced: choose another name")
        if not target.parent.is_dir():
            raise OSError("its folder does not exist")
        if not os.access(target.parent, os.W_OK):
            raise OSError("its folder is read-only")
        if target.exists():
            _require_replaceable(target)
    except OSError as error:
        raise _refusal(path, error) from None
    return target


def _identities(files: Iterable[Any]) -> set[Any]:
    """What every name of a file has in common, through links of both kinds."""
    found: set[Any] = set()
    for file in files:
        with suppress(OSError):
            status = os.stat(file)
            # Some network drives number no file.
            found.add((status.st_dev, status.st_ino or isinstance(file, int) or os.path.realpath(file)))
    return found


def _require_replaceable(target: Path) -> None:
    """Renaming asks only for the folder's permission, and the administrator passes every test of access."""
    if not target.is_file():
        raise OSError("it is not a regular file")
    if "w" not in stat.filemode(target.stat().st_mode) or not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    if sys.platform == "win32":
        target.open("r+b").close()  # Windows will not replace a file that is open


def all_differ(paths: Iterable[Any]) -> bool:
    """Whether each path names a file of its own. Windows and macOS ignore the case of a name."""
    real = [os.path.realpath(path) for path in paths]
    if sys.platform in ("win32", "darwin"):
        real = [normalize("NFC", path).casefold() for path in real]
    return len(set(real)) == len(real)


@contextmanager
def replacing(path: Any, inputs: Iterable[Any] = ()) -> Iterator[IO[bytes]]:
    target = checked_target(path, inputs)
    draft = target.with_name(f".rmpsd-{os.urandom(6).hex()}.tmp")
    with _unwinding_at_a_stop():
        try:
            draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            with draft.open("wb") as file:
                if target.exists():
                    _copy_access(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        except OSError as error:
            raise _refusal(path, error) from None
        finally:
            with suppress(OSError):
                draft.unlink()


def _copy_access(target: Path, draft: Path) -> None:
    """The group, the permissions and their access list. Only an administrator can keep another's owner."""
    old = target.stat()
    if sys.platform != "win32":
        for owner, group in (-1, old.st_gid), (old.st_uid, -1):
            with suppress(OSError):
                os.chown(draft, owner, group)
    group_matters = (old.st_mode >> 3) & stat.S_IRWXO != old.st_mode & stat.S_IRWXO
    if group_matters and draft.stat().st_gid != old.st_gid:
        raise OSError("it would lose its group, of which you are no member")
    with suppress(OSError):  # its drive has no permissions
        shutil.copystat(target, draft)


@contextmanager
def _unwinding_at_a_stop() -> Iterator[None]:
    """A signal that would end the process at once ends it after the cleaning up within.

    A program's own handlers are left alone, and only the main thread may set any.
    """

    def unwind(number: int, _: object) -> None:
        heard.append(number)
        if len(heard) == 1:
            raise SystemExit(128 + number)

    heard: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    fatal = [number for number in _STOPS if is_main and signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if heard:
            signal.raise_signal(heard[0])


def _refusal(path: Any, error: OSError) -> InputError:
    locked = sys.platform == "win32" and isinstance(error, PermissionError)
    advice = ". If it is open in another program, such as Excel, close it there" * locked
    return InputError(f"{printable(os.fspath(path))} cannot be written: {error.strerror or error}{advice}")
