"""How a round's cost grows with the code."""

import argparse

import qtanner_sinter as qt
from benchmarks import harness

PER_ROUND = ("qtanner-single-shot", "qtanner-window", "qtanner-parallel")
FAMILY = ["lift-144-8", "lift-576-8", "lift-2304-8", "psl2-6048-48"]


def _compile(name: str, circuit: object) -> tuple[qt.CompiledDecoder, float]:
    decoder = qt.sinter_decoders()[name]
    decoder.compile_decoder_for_dem(dem=qt.memory_circuit("qt-60-2-8", rounds=2, p=1e-3).detector_error_model())
    dem = circuit.detector_error_model()
    return harness.timed(lambda: decoder.compile_decoder_for_dem(dem=dem))


def _by_size(code_name: str, name: str, duration: float) -> list[str]:
    code, p = qt.load_code(code_name), 1e-4 if name == "qtanner-parallel" else 1e-3
    circuit = qt.memory_circuit(code, rounds=12, p=p, detectors="observables")
    decoder, seconds = _compile(name, circuit)
    shots, failures, spent = harness.decode_for(
        circuit, decoder, duration, batch=256 if code.n > 1000 else harness.BATCH
    )
    each = 1e6 * spent / shots / 12
    costs = f"{each:,.1f}", f"{1e3 * each / code.n:.3g}", f"{seconds:.1f}", f"{harness.peak_megabytes():.0f}"
    return [name, code_name, f"{failures:,} / {shots:,}", *costs]


def size(options: argparse.Namespace) -> list[list[str]]:
    head = ["decoder", "code", "failures / shots", "µs a round", "ns a round and qubit", "set-up s", "peak MB"]
    cases = [(code, name, options.seconds) for name in PER_ROUND for code in options.codes]
    return [head, *(harness.in_fresh_process(_by_size, *case) for case in cases)]


PARTS = {
    "size": harness.Part(size, "12 rounds at p = 0.001, or at 0.0001 for qtanner-parallel", PER_ROUND),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--codes", nargs="+", default=FAMILY, help="for size")
    parser.add_argument("--seconds", type=float, default=4, help="of decoding, for each row of size")
    harness.run_parts(parser, PARTS, "scaling")


if __name__ == "__main__":
    main()
