"""Reading options in a TOML file, under their Python names."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable

_PATHS = ("buyers_table", "limits_table", "booked")  # in the file they start from its own folder
_MOST_BYTES = 1 << 20


def load(path: Any, known: Collection[str]) -> dict[str, Any]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"settings must be the path of a TOML file, not {type(path).__name__}")
    place = printable(os.fspath(path))
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise ValueError(f"it has over {_MOST_BYTES:,} bytes")
        # Notepad and PowerShell write a byte-order mark.
        settings = tomllib.loads(data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{place} cannot be read: {error.strerror or error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place} is not a TOML file of settings: {error}") from None
    for name, given in settings.items():
        if name not in known:
            near = difflib.get_close_matches(name, known, 1)
            advice = f"did you mean {near[0]!r}?" if near else f"there are {', '.join(known)}"
            raise InputError(f"{place}: {name!r} is no reading option: {advice}")
        if name in _PATHS:
            settings[name] = _moved(given, Path(path).parent.joinpath)
    return settings


def as_toml(settings: Mapping[str, Any], path: str) -> str:
    """The text of a file at `path` that `load` reads."""
    lines, tables = [], []
    for name, given in settings.items():
        if name in _PATHS:
            given = _moved(given, partial(_relative, Path(path).absolute().parent))
        if isinstance(given, Mapping):
            tables += ["", f"[{name}]", *(_line(key, value) for key, value in given.items())]
        else:
            lines.append(_line(name, given))
    return "\n".join(["# How rmpsd reads the files: use it with --settings.", *lines, *tables, ""])


def _moved(given: Any, move: Callable[[Any], Any]) -> Any:
    """Of a path or a list of them."""
    if isinstance(given, list):
        return [_moved(one, move) for one in given]
    return move(given) if isinstance(given, str | os.PathLike) and given != "-" else given


def _relative(folder: Path, path: Any) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return str(Path(path).absolute())


def _line(key: str, value: Any) -> str:
    return f"{key if re.fullmatch('[a-z_]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    """TOML spells these as JSON does, but has no null and wants one more control character escaped."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and value < 2**53 else repr(value)
    text = json.dumps("none" if value is None else value, ensure_ascii=False, default=str)
    return text.replace("\x7f", "\\u007f")
