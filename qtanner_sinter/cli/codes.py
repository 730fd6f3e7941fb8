"""List the catalog's codes."""

import argparse

from qtanner_sinter.basics.text import align, read_toml
from qtanner_sinter.codes.catalog import catalog_names, locate


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "`qtanner info NAME` computes a code's figures."


def run(options: argparse.Namespace) -> None:
    rows = [["name", "n", "k", "d", "about"]]
    for name in catalog_names():
        recipe = read_toml(locate(name))
        # The tests check each name's n and k against the computed ones.
        rows.append([name, *name.split("-")[1:3], f"<= {recipe['distance_bound']}", recipe["description"]])
    print(align(rows))
    print("surface-D, such as surface-7, is the rotated surface code of any distance D.")
    print("Past about 600 qubits, the bounds on d are loose.")
    print("The qt- codes are by Leverrier, Rozendaal and Zémor, arXiv:2512.20532.")
