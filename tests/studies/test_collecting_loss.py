"""Loss under `collect`, and under stock Sinter."""

import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.basics.calls import outcome_of
from qtanner_sinter.basics.thread_runner import ThreadRunner
from qtanner_sinter.circuits.passes.loss import with_loss_flags
from qtanner_sinter.studies.run import batches, engine
from qtanner_sinter.studies.run.sinter_samplers import sinter_samplers

# Half of the lost qubits read wrongly, and no decoder can tell which.
MARKED = "R 0\nI_ERROR[loss]({}) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def flagged(loss):
    return with_loss_flags(stim.Circuit(MARKED.format(loss)))


def packed(circuit, decoder):
    dem = circuit.detector_error_model()
    return batches.PackedTask.of(sinter.Task(circuit=circuit, decoder="any", detector_error_model=dem), decoder)


def test_collect_counts_the_loss_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "WorkerPool", ThreadRunner)

    def collect(loss, shots, out):
        flagged(loss).to_file(tmp_path / "lossy.stim")
        study = qt.Study(circuits=tmp_path / "lossy.stim", decoders="full", max_shots=shots, max_errors=10**6)
        return qt.collect(study, out=out, workers=1, seed=1)[0]

    whole, other = collect(0.2, 4096, None), collect(0.1, 64, None)
    collect(0.2, 1024, tmp_path / "stats.csv")
    assert collect(0.2, 4096, tmp_path / "stats.csv").errors == whole.errors == pytest.approx(410, abs=70)
    assert other.strong_id != whole.strong_id


def test_each_block_has_its_own_seed_and_other_decoders_get_a_warning():
    task = packed(flagged(0.2), sinter.BUILT_IN_DECODERS["vacuous"])
    blocks = [range(start, start + 1024) for start in range(4096, 12288, 1024)]
    _, counts, (message,) = outcome_of(batches.sample, [task], 1, blocks)
    errors, again = ([block.errors[0] for block in found] for found in (counts, batches.sample([task], 1, blocks[3:])))
    assert errors[3:] == again and len(set(errors)) > 2
    assert sum(errors) == pytest.approx(819, abs=100) and "flags for checks" in message


def test_marks_without_flags_are_not_dropped():
    with pytest.raises(qt.InputError, match="no flags"):
        batches.sample([packed(stim.Circuit(MARKED.format(0.2)), qt.FullDecoder())], 1, [range(64)])


@pytest.mark.slow
def test_stock_sinter_counts_the_loss_with_our_samplers():
    task = sinter.Task(circuit=flagged(0.2), decoder="qtanner-full")
    (stat,) = sinter.collect(num_workers=1, tasks=[task], custom_decoders=sinter_samplers(), max_shots=20_000)
    assert stat.errors / stat.shots == pytest.approx(0.1, abs=0.012)
