"""Everything that `qtanner info` says of a code."""

import dataclasses
import statistics
from collections.abc import Callable
from concurrent import futures
from typing import Any

import numpy as np

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import align
from qtanner_sinter.basics.workers import default_workers
from qtanner_sinter.circuits.memory import check_extraction
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.morphing.choice import contraction_for, why_not_morphing
from qtanner_sinter.circuits.schedules.morphing.cost import Cost
from qtanner_sinter.circuits.schedules.morphing.screen import MOST_QUBITS
from qtanner_sinter.circuits.schedules.timing import overlapped
from qtanner_sinter.codes import analysis
from qtanner_sinter.codes.automorphisms.action import count_gates
from qtanner_sinter.codes.automorphisms.group import permutations_of
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.confinement import confinement_profile
from qtanner_sinter.codes.distance import code_distance, usual_trials
from qtanner_sinter.dem.distance import MEMORY_ROUNDS, memory_distances

FORMAT = 1
LARGEST_SEARCHED_CIRCUIT = 2500
# Without --trials the searches are quick. With it, the exhaustive ones are longer too.
QUICK_TRIALS, QUICK_NODES, LONG_NODES = 60_000, 8_000_000, 50_000_000
SYMMETRY_WORK = 400_000_000  # A second or two.


def code_report(
    code: Code,
    *,
    progress: Callable[[str], None],
    trials: int | None = None,
    circuit_trials: int | None = None,
    exact_kappa: bool = False,
    confinement: int = 6,
    seed: int = 0,
) -> dict[str, Any]:
    def extremes(axis: int, *matrices: Any) -> list[int]:
        sums = np.sum([np.asarray(matrix.sum(axis=axis)).ravel() for matrix in matrices], axis=0)
        return [int(sums.min()), int(sums.max())] if sums.size else [0, 0]

    report: dict[str, Any] = {
        "format": FORMAT,
        "name": code.name,
        "form": "four-class" if code.structure else code.notes.get("form", "plain CSS"),
        **{key: code.notes[key] for key in ("description", "credit", "distance_bound") if key in code.notes},
        "n": code.n,
        "k": code.k,
        "checks": {"X": code.hx.shape[0], "Z": code.hz.shape[0]},
        "check_weights": {"X": extremes(1, code.hx), "Z": extremes(1, code.hz)},
        "qubit_degrees": extremes(0, code.hx, code.hz),
    }
    if structure := code.structure or code.notes.get("cover"):
        progress("analysing the complex")
        report |= {
            "group_order": structure.order,
            "rate_bound": analysis.rate_bound(structure),
            "expansion": {
                side: dataclasses.asdict(analysis.expansion(permutations))
                for side, permutations in (("A", structure.left), ("B", structure.right))
            },
            "local_distances": analysis.local_distances(structure),
            "kappa": dataclasses.asdict(analysis.kappa(structure, 2**27) if exact_kappa else analysis.kappa(structure)),
        }
    progress("scheduling the circuit")
    report["circuit"] = {"layers": layers_for(code).depth, "qubits": code.n + code.hx.shape[0] + code.hz.shape[0]}
    if circuit_trials is None:
        circuit_trials = _circuit_trials(code) if code.n <= LARGEST_SEARCHED_CIRCUIT else 0
    is_morphed = circuit_trials and code.n <= MOST_QUBITS and not why_not_morphing(code)
    progress("searching for light logical operators, faults and syndromes")
    draws, nodes = (trials, LONG_NODES) if trials else (min(QUICK_TRIALS, usual_trials(code)), QUICK_NODES)
    # The searches release Python's lock.
    with futures.ThreadPoolExecutor(default_workers(None)) as pool:
        profiles = {
            basis: pool.submit(confinement_profile, code, basis, max_weight=confinement, nodes=nodes // 2)
            for basis in "XZ"
            if confinement
        }
        distance = pool.submit(code_distance, code, trials=draws, nodes=nodes, seed=seed) if trials != 0 else None
        if circuit_trials:
            found = memory_distances(code, circuit_trials, seed)
            report["circuit"] |= {
                "rounds": MEMORY_ROUNDS,
                "trials": circuit_trials,
                "distance_bound": {basis: one.upper_bound for basis, one in found.items()},
                "witness": {basis: str(one.witness).splitlines() for basis, one in found.items()},
            }
        if is_morphed:
            found = memory_distances(code, circuit_trials, seed, extraction="morphing")
            least = min(one.upper_bound for one in found.values())
            report["morphing"] = {"layers": contraction_for(code).depth, "distance_bound": least}
        report["automorphisms"] = _automorphisms(code)
    if distance:
        report["distance"] = {**dataclasses.asdict(distance.result()), "exact": distance.result().exact}
    if profiles:
        report["confinement"] = {basis: list(map(dataclasses.asdict, one.result())) for basis, one in profiles.items()}
    return report


def _circuit_trials(code: Code) -> int:
    return int(np.clip(code.n**2 // 30, 1000, 3 * 10**9 // code.n**2 + 1))


def _automorphisms(code: Code) -> dict[str, int] | None:
    try:
        keeping, swapping = permutations_of(code.hx, code.hz, code.structure, SYMMETRY_WORK)
    except InputError:
        return None
    return {"count": len(keeping), "logical_gates": count_gates(code, keeping), "dualities": len(swapping)}


def circuit_summary(code: Code, *, extraction: str, overlap: bool) -> str:
    """A round's length and a bound on the circuit distance, from a search of a few seconds."""
    check_extraction(extraction, True, overlap, None)
    if extraction == "morphing":
        text = f"{(contraction := contraction_for(code)).depth} CX layers"
        if code.structure and contraction.schedule:
            events = statistics.fmean(Cost(code.structure).events(contraction.schedule)) / code.n
            text += f"; {events:.1f} p detection events a qubit, round and sector"
    else:
        layers = layers_for(code, overlap=overlap)
        text = f"a period of {overlapped(layers).period} steps" if overlap else f"{layers.depth} CX layers"
    if code.n > LARGEST_SEARCHED_CIRCUIT:
        return f"{text}; circuit distance not searched"
    trials = 2 * _circuit_trials(code)
    x, z = (one.upper_bound for one in memory_distances(code, trials, extraction=extraction, overlap=overlap).values())
    return f"{text}; circuit distance <= {x} in X memory and <= {z} in Z ({trials:,} information sets each)"


def write_report(report: dict[str, Any]) -> str:
    def span(ends: list[int]) -> str:
        return str(ends[0]) if ends[0] == ends[1] else f"{ends[0]} to {ends[1]}"

    rows: list[tuple[str, str]] = [
        (key, str(report[key])) for key in ("name", "description", "credit", "form", "n", "k") if key in report
    ]
    rows += [(f"{b} checks", f"{report['checks'][b]}, of weight {span(report['check_weights'][b])}") for b in "XZ"]
    rows.append(("checks on a qubit", span(report["qubit_degrees"])))
    if "kappa" in report:
        rows.append(("group order", str(report["group_order"])))
        rows.append(("rate", f"{report['k'] / report['n']:.4f}; counting checks guarantees {report['rate_bound']:.4f}"))
        for side, graph in report["expansion"].items():
            verdict = "Ramanujan" if graph["is_ramanujan"] else "not Ramanujan"
            bound = f"2 sqrt({graph['degree']} - 1) = {graph['ramanujan_bound']:.3f}"
            rows.append((f"second eigenvalue {side}", f"{graph['second_eigenvalue']:.3f} against {bound}: {verdict}"))
        rows.append(("local distances", ", ".join(f"{name} {d}" for name, d in report["local_distances"].items())))
        kappa = report["kappa"]
        rows.append(("product expansion", f"{kappa['value']:.4f} ({'exact' if kappa['exact'] else 'upper bound'})"))
    if distance := report.get("distance"):
        bound, stated = distance["upper_bound"], report.get("distance_bound")
        effort = (
            f"upper bound from {distance['trials']:,} information sets a basis; proven >= {distance['lower_bound']}"
        )
        rows.append(("distance", f"{bound} (exact)" if distance["exact"] else f"<= {bound} ({effort})"))
        if stated:
            rows.append(
                ("recipe's bound", f"<= {stated}" + ("; THE OPERATOR FOUND IS LIGHTER" if bound < stated else ""))
            )
        qubits = " ".join(map(str, distance["witness"][:40])) + (" ... (all in --json)" if bound > 40 else "")
        rows.append(("witness", f"{distance['basis']} on qubits {qubits}"))
    for basis, profile in report.get("confinement", {}).items():
        entries = (f"{entry['weight']}: {'' if entry['exact'] else '<= '}{entry['syndrome']}" for entry in profile)
        rows.append((f"confinement, {basis} checks", ", ".join(entries)))
    if "confinement" in report:
        rows.append(("", "(reduced weight: fewest checks flipped; exact unless marked <=, an upper bound)"))
    if found := report["automorphisms"]:
        gates, swaps = found["logical_gates"], found["dualities"]
        rows.append(("automorphisms", f"{found['count']} found; distinct logical gates, with the identity: {gates}"))
        rows.append(("H by a permutation", f"yes; permutations that swap X and Z: {swaps}" if swaps else "none found"))
    else:
        rows.append(("automorphisms", "too many, or too long a search; code.automorphisms() searches for longer"))
    circuit = report["circuit"]
    rows.append(("circuit", f"{circuit['layers']} CX layers a round, {circuit['qubits']} qubits"))
    if "trials" in circuit:
        bounds = ", ".join(f"<= {bound} in {basis} memory" for basis, bound in circuit["distance_bound"].items())
        if distance and distance["upper_bound"] < min(circuit["distance_bound"].values()):
            rows.append(("", "The search below was too short: a circuit's distance is at most its code's."))
        rows.append(("circuit distance", f"{bounds} (upper bounds from {circuit['trials']:,} information sets each)"))
    else:
        rows.append(("circuit distance", "not searched; set --circuit-trials"))
    if morphing := report.get("morphing"):
        text = f"{morphing['layers']} CX layers a round, {report['n']} qubits"
        rows.append(("morphing circuit", f"{text}; circuit distance <= {morphing['distance_bound']}"))
    return align(rows)
