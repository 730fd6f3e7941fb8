"""Sinter and the benchmarks time all that follows a decoder's set-up, so that must leave no kernel to load."""

import subprocess
import sys

SCRIPT = """
import gc
import qtanner_sinter as qt
from qtanner_sinter.basics.jit import Compiled

def loaded():
    return {f"{it.__name__}{len(it.for_python.signatures)}" for it in gc.get_objects() if type(it) is Compiled}

circuit = qt.memory_circuit("qt-144-12-11", rounds=4, p=0.005, detectors="observables")
for name in ("single-shot", "window", "full"):
    decoder = qt.sinter_decoders()[f"qtanner-{name}"].compile_decoder_for_dem(dem=circuit.detector_error_model())
    before = loaded()
    decoder.decode_batch(circuit.compile_detector_sampler(seed=1).sample(20))
    print(name, *loaded() - before)
"""


def test_hard_shots_load_no_kernel():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["single-shot", "window", "full"]
