import dataclasses
import shutil
from pathlib import Path

import pytest

import qtanner_sinter as qt
from qtanner_sinter.circuits.schedules.choice import schedule_for
from qtanner_sinter.studies.define.identity import circuit_ids
from qtanner_sinter.studies.store.ledger import open_ledger
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import generated, row

CODE = qt.load_code("qt-60-2-8")
STORED = Path(__file__).parents[1] / "stored"


def ids_of(code, **settings):
    return circuit_ids(qt.memory_circuit(code, **{"rounds": 3, "p": 1e-3, **settings}))


@pytest.mark.parametrize("noise", ["uniform", "si1000", "phenomenological"])
def test_ids_stay_the_same_across_p_and_rounds(noise):
    others = [{"p": 0}, {"p": 0.02}, {"rounds": 1}, {"rounds": 500}, {"detectors": "observables"}]
    assert [ids_of(CODE, noise=noise, **settings) for settings in others] == 5 * [ids_of(CODE, noise=noise)]
    assert ids_of(CODE, noise=noise)["code_id"] == ids_of(CODE)["code_id"]


def test_ids_of_other_peoples_circuits():
    def surface(**settings):
        return circuit_ids(generated("surface_code:rotated_memory_z", **settings).flattened())

    assert surface() == surface(p=0.01, rounds=2) != surface(distance=3)


def test_ids_tell_a_schedule_from_a_code():
    reverse = {name: [[5 - layer for layer in row] for row in rows] for name, rows in CODE.schedule.items()}
    ours, rescheduled, other = ids_of(CODE), ids_of(CODE, schedule=reverse), ids_of("qt-72-2-9")
    assert ours["code_id"] == rescheduled["code_id"] != other["code_id"]
    assert ours["schedule_id"] != rescheduled["schedule_id"]


def test_rows_of_another_revision_or_schedule_are_not_added_to(tmp_path, monkeypatch):
    study, out = qt.Study(codes=CODE, rounds=2, p=0.004, max_shots=50), tmp_path / "s.csv"
    with monkeypatch.context() as patch:
        patch.setattr(qt.SingleShotDecoder, "revision", 0)
        (old,) = dataclasses.replace(study).tasks()
    with open_ledger(out) as ledger:
        ledger.add(row(40, 40, decoder=old.decoder, strong_id=old.strong_id(), **old.json_metadata))
    with pytest.warns(UserWarning, match="1 similar task .* another revision"):
        (stat,) = qt.collect(study, out=out, workers=1)
    assert stat.shots == 50 and stat.errors < 40 and len(read_stats(out)) == 2
    coloured = dataclasses.replace(CODE, schedule=schedule_for(CODE, "colouring"))
    with pytest.warns(UserWarning, match="another (revision|schedule)") as caught:
        qt.collect(dataclasses.replace(study, codes=coloured), out=out, workers=1)
    assert len(caught) == 2


def test_rows_of_format_1_are_kept_and_plotted_but_not_added_to(tmp_path):
    out = Path(shutil.copy(STORED / "format-1.csv", tmp_path))
    with pytest.warns(UserWarning, match="older format"):
        qt.collect(qt.Study.from_file(STORED / "format-1-study.toml"), out=out, workers=1)
    assert out.read_bytes().startswith((STORED / "format-1.csv").read_bytes())
    assert [stat.shots for stat in read_stats(out)] == [100, 100]
    assert {"older rows", "newer rows"} < {
        text.get_text() for text in qt.plot_error_rates(out).axes[0].get_legend().texts
    }
