"""Draw a code: its local views, or which qubits meet in each layer."""

import argparse

from qtanner_sinter.cli.common import add_code_options, given, one_code


def configure(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    parser.add_argument("--layers", action="store_true", help="each step of a round, in place of the local views")
    parser.add_argument("--qubit", type=int, metavar="N", help="the data qubit to follow (default: one in the middle)")
    parser.add_argument("--extraction", choices=("ancilla", "morphing"), help="of the layers (default: ancilla)")
    parser.add_argument("--overlap", action="store_true", help="the layers of rounds that overlap")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.circuits.drawing.plot import plot_code
    from qtanner_sinter.studies.show.figure_files import save_figure
    from qtanner_sinter.studies.show.report import FIGURES, checked_path

    checked_path(options.out, FIGURES)
    figure = plot_code(one_code(options), **given(options, "layers", "qubit", "extraction", "overlap"))
    save_figure(figure, options.out)
    print(f"Saved {options.out}")
