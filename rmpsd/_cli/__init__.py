"""The `rmpsd` command: parses, runs one command, and turns what goes wrong into a line and an exit code."""

import argparse
import atexit
import errno
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from rmpsd import _backend
from rmpsd._base.errors import InputError
from rmpsd._cli.terminal import Exit, tell
from rmpsd._version import VERSION

_MODULES = {
    "solve": {"solve"},
    "posted": {"card", "simulate"},
    "equilibrium": {"equilibrium"},
    "audit": {"check", "explain"},
    "generate": {"generate"},
}
_OBJECTS_PER_SWEEP = 200_000
_EPILOG = """\
examples:
  rmpsd solve buyers.csv items.csv --output prices.csv
  rmpsd check buyers.csv items.csv prices.csv
  rmpsd explain buyers.csv items.csv --buyer "Corner Bakery"
  rmpsd generate lognormal buyers.csv items.csv --buyers 100 --items 200

exit codes:
  0    done, and for `check` envy-free
  1    `check` found envy, a price below its reserve or a limit passed; `equilibrium` found none
  2    bad input or options, or a file that cannot be written
  3    some markets of a batch were bad and left out
  4    the back ends disagree in --cross-check
  5    out of memory, a missing extra or back end, or a failed cluster
  130  Ctrl-C; the best outcome so far was written
  141  the reader of the output closed the pipe
"""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"rmpsd {VERSION} (back end: {_backend.select().NAME})")
        parser.exit()


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    from rmpsd._cli import inputs

    style: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}
    description = "Envy-free prices that earn the most, for buyers who want exactly so many items."
    parser = argparse.ArgumentParser("rmpsd", description=description, epilog=_EPILOG, **style)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and the back end")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    # A command does not wait for the others' imports.
    wanted = [name for name, held in _MODULES.items() if set(arguments[:1]) & held] or _MODULES
    modules = [import_module(f"rmpsd._cli.{name}") for name in wanted]
    for name, command in (entry for module in modules for entry in module.COMMANDS.items()):
        epilog = "examples:\n" + "".join(f"  rmpsd {name} {example}\n" for example in command.examples)
        sub = commands.add_parser(
            name, help=command.summary, description=command.summary, epilog=epilog, **style
        )
        command.declare(sub)
        sub.set_defaults(run=command.run)
    if arguments and arguments[0] in commands.choices:
        # Only a command's own parser lets options stand between the files.
        return commands.choices[arguments[0]].parse_intermixed_args(inputs.spelt_out(arguments[1:]))
    return parser.parse_args(arguments or ["--help"])


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours, and its imports, its tables and its exit need no sweeping
        gc.set_threshold(_OBJECTS_PER_SWEEP)
        atexit.register(gc.freeze)
    from rmpsd._cli import inputs

    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            options = _parse(sys.argv[1:] if arguments is None else arguments)
            inputs.check_saving(options)
            code = options.run(options)
            inputs.save_settings(options)
        sys.stdout.flush()
        return int(code)
    except KeyboardInterrupt:
        tell("interrupted")
        return Exit.INTERRUPTED
    except (InputError, OSError, UnicodeError) as error:
        if _is_closed_pipe(error):
            # Python flushes once more as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return Exit.CLOSED_PIPE
        for line in f"error: {error}".split("\n"):
            tell(line)
        return Exit.BAD_INPUT
    except (ImportError, MemoryError) as error:
        tell(f"error: {'out of memory. ' * isinstance(error, MemoryError)}{error}")
        return Exit.CANNOT_RUN


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")


def _is_closed_pipe(error: Exception) -> bool:
    """Windows calls it an invalid argument, as it does a bad path, but then names no file."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)
