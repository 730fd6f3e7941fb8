"""Surgery: its added qubits, its circuit distance and its failures, and qldpc's construction beside it."""

import argparse
import dataclasses
import functools
import math

import numpy as np
from scipy import sparse

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.circuits.logical.surgery.design import design
from qtanner_sinter.circuits.logical.surgery.product import by_block, light_support, read_product
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.dem.distance import memory_distances

P = 1e-3
COMPARED = ["bb-72-12-6", "bb-144-12-12", "qt-144-12-11"]
PRODUCTS = {
    "bb-144-12-12": ["Z0*Z1", "X0*X12", "Y0*Z13"],
    "qt-144-12-11": ["Z0*Z1", "X0*Z1"],
    "qt-288-16-16": ["Z0*Z16"],
    "qt-540-28-23": ["Z0*Z1"],
}
NOISES = {"qt-60-2-8": 1.5e-3, "bb-72-12-6": 1e-3, "qt-144-12-11": 2e-3, "bb-144-12-12": 2.2e-3}
load = functools.cache(qt.load_code)


def distance_table(options: argparse.Namespace) -> list[list[object]]:
    """The result's own distance is the rounds, so a product of one basis is searched in the other, in fewer rounds."""
    rows: list[list[object]] = [["code", "product", "borrowed qubits", "layers", "distance", "memory's", "seconds"]]
    for code in map(load, options.codes or PRODUCTS):
        memory = {basis: found.upper_bound for basis, found in memory_distances(code, options.trials).items()}
        for product in PRODUCTS.get(code.name, ["Z0*Z1"]):
            parts = tuple(by_block(read_product(product, code.k), code.k).values())
            merged, seconds = harness.timed(functools.partial(design, code, "null", parts, 1))
            bases = set("XZ") - set(product) or "XZ" if "Y" not in product else "XZ"
            settings = {"rounds": 3 if len(bases) == 1 else None, "p": P, "detectors": "observables"}
            circuits = (qt.surgery_circuit(code, product, basis=basis, **settings) for basis in bases)
            bound = min(qt.circuit_distance(circuit, trials=options.trials).upper_bound for circuit in circuits)
            sizes = 2 * merged.paths.shape[1] + 1, f"{layers_for(code).depth} → {merged.layers.depth}"
            rows.append(
                [code.name, product, *sizes, f"≤ {bound}", f"≤ {min(map(memory.get, bases))}", f"{seconds:.1f}"]
            )
    return rows


def rounds_table(options: argparse.Namespace) -> list[list[object]]:
    runs = {
        "d/2": (1 / 2, 1),
        "3d/4": (3 / 4, 1),
        "**d**": (1, 1),
        "3d/2": (3 / 2, 1),
        "**d/2**, read twice": (1 / 2, 2),
    }
    rows: list[list[object]] = [["code", "p", *runs]]
    for name, p in NOISES.items():
        rows.append([name, p])
        for share, readings in runs.values():
            settings = {
                "rounds": math.ceil(share * load(name).d),
                "readings": readings,
                "p": p,
                "detectors": "observables",
            }
            circuits = {basis: qt.surgery_circuit(name, "Z0*Z1", basis=basis, **settings) for basis in "XZ"}
            study = qt.Study(
                circuits=circuits, decoders="full", max_errors=40, max_shots=10**7, seconds=options.seconds
            )
            stats = qt.collect(study, seed=options.seed)
            rows[-1].append(f"{sum(one.errors / one.shots for one in stats):.1e} ({sum(one.errors for one in stats)})")
    return rows


def size(code: qt.Code) -> int:
    """With an ancilla for each check."""
    return code.n + code.hx.shape[0] + code.hz.shape[0]


def qldpc_merged(code: qt.Code, factors: tuple[int, ...], goal: int | None, seed: int) -> qt.Code:
    """From our own light operators, since qldpc leaves that choice to its user. With a goal, it may add qubits."""
    from qldpc.codes import CSSCode
    from qldpc.experimental import surgery
    from qldpc.experimental.surgery.circuit import _stitch_to_joint_csscode

    gadgets = []
    for part in ([one for one in factors if one < code.k], [one - code.k for one in factors if one >= code.k]):
        if part:
            operator = np.zeros(code.n, np.uint8)
            operator[light_support(code, "Z", tuple(part))] = 1
            gadget = surgery.build_gadget(CSSCode(code.hx.toarray(), code.hz.toarray()), operator, basis="Z")
            if goal:
                gadget = surgery.boost_gadget(gadget, method="combinatorial", target=goal, seed=seed)
            gadgets.append(gadget)
    if len(gadgets) == 1:
        matrices = gadgets[0].HX_merged, gadgets[0].HZ_merged
    else:
        joint = _stitch_to_joint_csscode(*gadgets, surgery.build_bridge(*gadgets))
        matrices = joint.matrix_x, joint.matrix_z
    return qt.Code(*(sparse.csr_matrix(np.array(matrix, np.uint8)) for matrix in matrices))


def our_merged(code: qt.Code, text: str) -> qt.Code:
    layers = design(code, "null", tuple(by_block(read_product(text, code.k), code.k).values()), 1).layers
    return qt.Code(
        *(sparse.csr_matrix(part[part.getnnz(axis=1) > 0] > 0, dtype=np.uint8) for part in (layers.x, layers.z))
    )


def qldpc_table(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["code", "product", "ours", "qldpc", "qldpc, boosted"]]
    qldpc_merged(load(COMPARED[0]), (0,), 1, options.seed)  # Loads qldpc, which is not timed.
    for model in map(load, options.codes or COMPARED):
        for factors in ((0, 1), (0, model.k)):
            code, text = dataclasses.replace(model), "Z{}*Z{}".format(*factors)  # Designs are cached by identity.
            makers = [functools.partial(qldpc_merged, code, factors, goal, options.seed) for goal in (None, 1)]
            rows.append([code.name, text])
            for merged, seconds in map(harness.timed, [functools.partial(our_merged, code, text), *makers]):
                added = size(merged) - (1 + factors[1] // code.k) * size(code)
                bound = qt.code_distance(merged, trials=options.trials, nodes=0).upper_bound
                rows[-1].append(f"{added}, ≤ {bound}, {seconds:.2f} s")
    return rows


PARTS = {
    "distances": harness.Part(
        distance_table, "Upper bounds on the circuit distance, and the seconds of the design", []
    ),
    "rounds": harness.Part(rounds_table, "Failures of Z0*Z1 in X plus Z, with their count, by the rounds", ["full"]),
    "qldpc": harness.Part(qldpc_table, "Added qubits, the merged code's distance, and the design's time", []),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--codes", nargs="+")
    parser.add_argument("--trials", type=int, default=10_000)
    parser.add_argument("--seconds", type=float, default=15, help="the most for each count")
    harness.run_parts(parser, PARTS, "surgery")


if __name__ == "__main__":
    main()
