import numpy as np
import pytest
import sinter

from benchmarks.estimates import exact_rate, small_circuit
from qtanner_sinter.studies.methods.rare.model import Model
from qtanner_sinter.studies.methods.rare.noise import independent_model
from qtanner_sinter.studies.methods.rare.splitting.pilot import Pilot
from qtanner_sinter.studies.methods.rare.splitting.pooling import pooled
from qtanner_sinter.studies.methods.rare.splitting.records import Plan, Replica
from qtanner_sinter.studies.methods.rare.splitting.replica import run_replica

CIRCUIT = small_circuit(np.eye(8, 9, dtype=int) + np.eye(8, 9, 1, dtype=int), [3e-3] * 9)


class Voter(sinter.Decoder):
    """Takes the weighted majority of a chain of nine bits."""

    def __init__(self, *votes):
        self.votes = np.array([*votes, *[1] * (9 - len(votes))])

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        unlike_first = np.unpackbits(bit_packed_detection_event_data, axis=1, bitorder="little").cumsum(axis=1) & 1
        return (2 * (unlike_first @ self.votes[1:]) > self.votes.sum()).astype(np.uint8)[:, None]


def test_a_stand_in_that_fails_on_other_sets_still_gives_the_real_decoders_rate():
    """The real one fails on four faults if bit 0 is among them, and the stand-in if bit 1 is: 3/8 are in common."""
    real, other = Voter(3), Voter(1, 3)
    model, random = Model(independent_model(CIRCUIT), real), np.random.default_rng(1)
    plan = Plan(0.3, 3000, 150, 2, judging=1e-9)
    replicas = [run_replica(model, plan, random, model.with_decoder(other)) for _ in range(20)]
    assert np.mean([one.rate for one in replicas]) == pytest.approx(exact_rate(CIRCUIT, real), rel=0.3)
    assert 0.3 < sum(one.confirmed for one in replicas) / (20 * 150) < 0.5


@pytest.mark.parametrize(("slower", "is_used"), [(10, True), (1, False)])
def test_a_stand_in_is_used_only_where_it_is_quicker(monkeypatch, slower, is_used):
    real, clock, fails = Model(independent_model(CIRCUIT), Voter()), [0.0], Model.fails

    def timed_fails(model, sets):
        failed = fails(model, sets)
        clock[0] += failed.sum() * (slower if model is real else 1) + 0.1 * len(failed)
        return failed

    monkeypatch.setattr(Model, "fails", timed_fails)
    monkeypatch.setattr(Pilot, "_clock", lambda _: clock[0])
    plan = Pilot(real, 100_000, True, 20, np.random.default_rng(0)).plan(real.with_decoder(Voter()))
    assert plan.level < 1 and bool(plan.judging) == is_used


@pytest.mark.parametrize("level", [0.5, 1.0])
@pytest.mark.parametrize(("confirmed", "reliable"), [(1, False), (5, True)])
def test_a_stand_ins_failures_are_never_taken_for_the_decoders(level, confirmed, reliable):
    replicas = [Replica(rate, 20, 0.5, 10, [], 1, 0.0, confirmed) for rate in [1e-9, 2e-9] * 8]
    result = pooled(Plan(level, 100, 10, 2, judging=1.0), replicas, 0.0)
    assert result["best"] == pytest.approx(1.5e-9) and result["reliable"] == reliable
