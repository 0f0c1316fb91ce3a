"""The `kresample` command.

Each module in COMMANDS offers `add_parser(subparsers)`, which sets the default `run(args) -> int`.
Optional packages are imported inside `run`, so that `--help` works without them. A command reports
a user's mistake by raising one of USER_ERRORS, whose message is printed as one line.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from types import ModuleType

from .._about import __version__
from .._core import LimitError
from . import catalog, demo, draw, paper
from .messages import describe_error, report, show_warning
from .parser import Parser
from .signals import StopSignal, signals_as_interrupts

COMMANDS: tuple[ModuleType, ...] = (draw, catalog, demo, paper)
USER_ERRORS = (OSError, ValueError, LimitError, MemoryError, ModuleNotFoundError)


def build_parser() -> Parser:
    """The parser of the whole command line, with a subparser for each of COMMANDS."""
    parser = Parser(
        prog="kresample",
        description="Resample images in the Fourier domain.",
        epilog="'kresample COMMAND --help' describes a command, with examples.",
    )
    parser.add_argument("--version", action="version", version=f"kresample {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        command.add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        with warnings.catch_warnings(), signals_as_interrupts():
            warnings.showwarning = show_warning
            args = build_parser().parse_args(argv)
            return int(args.run(args))
    except SystemExit as stop:  # From --help, --version and bad usage.
        return int(stop.code or 0)
    except USER_ERRORS as error:
        report(f"error: {describe_error(error)}")
        return 1
    except KeyboardInterrupt as stop:
        report("interrupted")
        # The shell's convention is 128 + the signal's number. Ctrl-C is signal 2.
        return 128 + stop.number if isinstance(stop, StopSignal) else 130
