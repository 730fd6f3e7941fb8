import argparse
import contextlib
import importlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.provenance import running_command
from qtanner_sinter.basics.version import __version__
from qtanner_sinter.cli.parsing import Store

COMMANDS = (
    "codes",
    "info",
    "draw",
    "circuit",
    "collect",
    "estimate",
    "rank",
    "cost",
    "budget",
    "plot",
    "decode",
    "build",
    "search",
    "schedule",
    "single-shot",
)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qtanner",
        description="Stim circuits and Sinter decoders for quantum Tanner codes.",
        epilog="Start with: qtanner collect --codes qt-144-12-11 --p 0.001 0.002 --out stats.csv",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"qtanner-sinter {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"qtanner_sinter.cli.{name.replace('-', '_')}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        command.register("action", None, Store)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = make_parser()
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):  # A device's name may hold letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), _ending_tidily(), running_command(arguments):
        warnings.showwarning = _show_warning
        options = parser.parse_args(arguments or ["--help"])
        try:
            options.run(options)
            sys.stdout.flush()
        except KeyboardInterrupt:
            print("qtanner: interrupted", file=sys.stderr)
            return 130
        except _Terminated:
            print("qtanner: terminated", file=sys.stderr)
            return 143
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (InputError, OSError, MemoryError) as error:
            reason = "Out of memory. Use a smaller code or fewer rounds." if isinstance(error, MemoryError) else error
            print(f"qtanner: error: {reason}", file=sys.stderr)
            return 2
    return 0


class _Terminated(BaseException):
    pass


@contextlib.contextmanager
def _ending_tidily() -> Iterator[None]:
    """A batch system ends a job with SIGTERM. Unwinding saves what was counted."""

    def terminate(*_: Any) -> None:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"qtanner: warning: {message}", file=sys.stderr)
