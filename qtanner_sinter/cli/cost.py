"""Find the physical qubits, the time and the chance of failure of a workload, on each code."""

import argparse

from qtanner_sinter.cli import common, parsing, studies
from qtanner_sinter.studies.experiment import OF_A_COST, OPTIONS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "State the workload with --logical-qubits and --measurements, or with --program."
    add = parser.add_argument
    add("--logical-qubits", "--logical_qubits", type=parsing.count, metavar="N", help="of the workload")
    add("--measurements", type=parsing.count, metavar="M", help="each of Z·Z on two of them, one after another")
    add("--program", dest="workload", metavar="FILE", help="a Clifford circuit on logical qubits, as a .stim file")
    studies.add_run_options(parser, "full", *OPTIONS.keys() - OF_A_COST)
    studies.add_work_options(parser, "code", 60)


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.methods.cost.run import workload_cost

    settings = studies.settings_from(options, "logical_qubits", "measurements", "decodes") | studies.where(options)
    settings |= {"decoder": settings.pop("decoders", None), "program": options.workload}
    with common.Progress(options.quiet) as progress:
        costs = workload_cost(common.codes_from(options), **settings, progress=progress)
    print(costs)
    studies.save(costs, options)
