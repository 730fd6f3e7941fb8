"""Options and output that several subcommands share."""

import argparse
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.cli import parsing
from qtanner_sinter.studies.experiment import OPTIONS

if TYPE_CHECKING:
    from qtanner_sinter.codes.code import Code
    from qtanner_sinter.studies.define.study import Study


def add_code_options(parser: argparse.ArgumentParser, *, many: bool = False) -> None:
    source = "catalog name, recipe, or .json or .npz file of both matrices"
    if many:
        parser.add_argument("names", nargs="*", type=parsing.names, metavar="CODE", help="the same as --codes")
        parser.add_argument("--codes", "--code", nargs="+", type=parsing.names, metavar="CODE", help=f"each a {source}")
    else:
        parser.add_argument("name", nargs="?", metavar="CODE", help="the same as --code")
        parser.add_argument("--code", help=source)
    parser.add_argument("--hx", metavar="FILE", help="X checks: .mtx, .npz, .npy, .alist, or dense text or CSV")
    parser.add_argument("--hz", metavar="FILE", help="Z checks, likewise")
    parser.add_argument("--extra-checks", type=int, metavar="N", help="redundant local checks at each vertex")


def code_names(options: argparse.Namespace) -> list[str]:
    if "codes" in options:
        return [*options.names, *(options.codes or ())]
    return [name for name in (options.name, options.code) if name]


def codes_from(options: argparse.Namespace) -> list["Code"]:
    from qtanner_sinter.codes.matrix_files import read_matrix
    from qtanner_sinter.codes.recipe import load_code
    from qtanner_sinter.codes.recover import code_from_matrices

    names = code_names(options)
    if bool(options.hx) != bool(options.hz):
        raise InputError("Give both --hx and --hz.")
    codes = [load_code(name) for name in names]
    if options.hx:
        codes.append(code_from_matrices(read_matrix(options.hx), read_matrix(options.hz)))
    return codes if options.extra_checks is None else [code.with_extra_checks(options.extra_checks) for code in codes]


def one_code(options: argparse.Namespace) -> "Code":
    codes = codes_from(options)
    if len(codes) != 1:
        raise InputError("Name one code: --code NAME, or --hx FILE --hz FILE. `qtanner codes` lists the catalog.")
    return codes[0]


def add_experiment_options(parser: argparse.ArgumentParser, *left_out: str) -> None:
    for name, field in OPTIONS.items():
        flag = dict(field.metadata["flag"])
        spellings = dict.fromkeys([f"--{name.replace('_', '-')}", f"--{name}", *flag.pop("alias", "").split()])
        if type(field.default) is tuple:
            flag |= {"nargs": "+", "type": getattr(parsing, flag["type"])}
        elif type(field.default) is bool:
            flag |= {"action": argparse.BooleanOptionalAction if field.metadata["builds"] else "store_true"}
        if name not in left_out:
            parser.add_argument(*spellings, default=None, help=field.metadata["meaning"], **flag)


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that the user set, so that each default stands once, in the library."""
    return {name: getattr(options, name) for name in names if getattr(options, name, None) is not None}


def say_distances(study: "Study", file: TextIO | None = None) -> None:
    for code, distance in study.distances.items():
        source = "that its recipe gives" if code.d else "that a search found"
        print(f"d = {distance} for {code.name}: the upper bound on its distance {source}.", file=file)


def refuse_overwriting(out: str | None, *inputs: str | None) -> None:
    if (
        out
        and Path(out).is_file()
        and any(name and Path(name).exists() and Path(out).samefile(name) for name in inputs)
    ):
        raise InputError(f"{out} is also an input. Write to another file.")


class Progress:
    """A status line on standard error: rewritten in place on a terminal, and added now and then to a log."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet, self._live, self._next = quiet, sys.stderr.isatty(), 0.0

    @property
    def is_due(self) -> bool:
        return not self._quiet and time.monotonic() >= self._next

    def __call__(self, message: str) -> None:
        if self.is_due:
            self._next = time.monotonic() + (0.1 if self._live else 10)
            print(f"\r\033[K{message}" if self._live else f"{message}\n", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def print(self, text: object) -> None:
        """A result, on standard output."""
        self.clear()
        print(text, end="\n\n", flush=True)

    def clear(self) -> None:
        if self._live and not self._quiet:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
