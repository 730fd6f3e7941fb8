"""What people type, and the files that they bring."""

import csv
import io
import re

import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.basics.text import parse_strengths
from qtanner_sinter.studies.define.circuit_files import metadata_in
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.count.status import Status
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import compiled, generated, row, sample

pytestmark = pytest.mark.filterwarnings("always::UserWarning")
QUICK = "--max-shots 64 --workers 1 --quiet"
DEM = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\n"


def test_what_people_type(qtanner):
    output = qtanner(
        "collect QT-60-2-8 --p 1e-3,2e-3 --rounds d --decoder single-shot --max-shots 1k --basis both "
        "--out s.csv --p 3e-3"
    )
    found = [
        (stat.decoder, *map(stat.json_metadata.get, ("code", "rounds", "p", "basis"))) for stat in read_stats("s.csv")
    ]
    assert sorted(found) == [
        ("qtanner-single-shot", "qt-60-2-8", 8, p, basis) for p in (0.001, 0.002, 0.003) for basis in "XZ"
    ]
    assert "d = 8 for qt-60-2-8" in output and "default decoder" not in output
    assert parse_strengths("1e-4:1e-2:5") == [1e-4, 3.16e-4, 1e-3, 3.16e-3, 1e-2]


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        (
            f"collect --circuits c.stim --p 0.1 --rounds 12 --basis Z --noise uniform {QUICK}",
            "Ignored: noise, p, rounds, basis",
        ),
        (
            f"collect qt-60-2-8 --p 0.1 0.2 --noise custom:gate=1e-3,idle=0,reset=0,measurement=0 {QUICK}",
            "never uses p",
        ),
        ("build qt-60-2-8 --form two-class --local-a 11", "--local-a, --form are ignored"),
        ("schedule qt-60-2-8 --picture s.png --seconds 1 --max-depth 9", "--seconds, --max-depth are ignored"),
        ("info qt-60-2-8 --trials 5 --trials 0 --circuit-trials 0 --confinement 0", "--trials is given twice"),
        ("single-shot qt-60-2-8 --measure iterations --samples 1 --out m --shots 3", "--shots is ignored"),
    ],
)
def test_no_option_is_ignored_in_silence(qtanner, command, warning):
    generated("repetition_code:memory").to_file("c.stim")
    output = qtanner(command)
    assert warning in qtanner.errors
    assert "p" not in output.split("\n")[0].split() or "capacity" in command


def test_a_study_file_in_capitals_is_the_same_study(tmp_path):
    (tmp_path / "s.toml").write_text(
        'Codes = "QT-60-2-8"\nnoise = "UNIFORM"\np = "1e-3"\nbasis = "z"\ndecoders = "Full"\nmax-shots = "1k"'
    )
    typed, clean = qt.Study.from_file(tmp_path / "s.toml"), qt.Study(codes="qt-60-2-8", p=1e-3, decoders="qtanner-full")
    assert typed.tasks()[0].strong_id() == clean.tasks()[0].strong_id() and typed.max_shots == 1000


def test_a_file_name_keeps_its_metadata():
    assert metadata_in("nkd=[[144,12,12]],p=0.001,r=3") == {"nkd": "[[144,12,12]]", "p": 0.001, "r": 3}
    assert metadata_in("d=5,p=1e-3,b=X") == sinter.comma_separated_key_values("d=5,p=1e-3,b=X.stim")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_shots_as_editors_save_them(qtanner, tmp_path, encoding):
    (tmp_path / "m.dem").write_text(DEM)
    (tmp_path / "shots").write_text("100 \r\n\r\n110\t\r\n111", encoding)
    assert "--in_format 01" in qtanner("decode --dem m.dem --in shots", 2)
    qtanner("decode --dem m.dem --in shots --in_format 01 --out out --confidence_out sure")
    sure = [float(line) for line in (tmp_path / "sure").read_text().split()]
    assert (tmp_path / "out").read_text() == "1\n0\n1\n"
    decoder = qt.FullDecoder().compile_decoder_for_dem(dem=stim.DetectorErrorModel(DEM))
    assert sure == pytest.approx(
        decoder.decode_batch([[1, 0, 0], [1, 1, 0], [1, 1, 1]], return_confidence=True)[1], 1e-5
    )


def test_decode_says_which_faults_it_blamed(qtanner, tmp_path):
    circuit = stim.Circuit("X_ERROR(0.1) 0 1 2\nM 0 1 2\nDETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]")
    circuit.to_file(tmp_path / "c.stim")
    circuit.detector_error_model().to_file(tmp_path / "m.dem")
    (tmp_path / "shots").write_text("01\n00\n11\n")
    command = "decode --dem m.dem --in shots --in_format 01 --out out"
    qtanner(f"{command} --explain_out why")
    assert (tmp_path / "why").read_text() == "2\n\n1\n"
    qtanner(f"{command} --explain_out why --circuit c.stim")
    assert re.findall(r"# shot \d|flipped_pauli_product: \w+", (tmp_path / "why").read_text())[:2] == [
        "# shot 0",
        "flipped_pauli_product: X2",
    ]
    assert "--explain_out" in qtanner(f"{command} --circuit c.stim", 2)


def test_rounds_from_a_file(qtanner, tmp_path):
    circuit = qt.memory_circuit("qt-60-2-8", rounds=5, p=0.006, detectors="observables")
    circuit.detector_error_model().to_file("c.dem")
    events, rounds = sample(circuit, 200)[0], [index // 60 for index in range(180)]
    stim.write_shot_data_file(data=events, path="shots", format="b8", num_detectors=180)
    (tmp_path / "rounds.txt").write_text("".join(f"D{index} {at}\n" for index, at in enumerate(rounds)))
    qtanner("decode --dem c.dem --in shots --out out --decoder window:window=1 --detector_rounds rounds.txt")
    given, found = (
        compiled(qt.WindowDecoder(window=1, detector_rounds=choice), circuit).decode_batch(events)
        for choice in (rounds, None)
    )
    assert (stim.read_shot_data_file(path="out", format="01", num_observables=2) == given).all() and (
        given != found
    ).any()


def as_saved(text, separator=",", head="", capitals=False, blank=False):
    rows, file = [[cell.strip() for cell in cells] for cells in csv.reader(text.splitlines())], io.StringIO()
    rows[0] = [name.upper() if capitals else name for name in rows[0]]
    rows[1][3] = rows[1][3].replace(".", "," if separator == ";" else ".")
    csv.writer(file, delimiter=separator).writerows([rows[0], *[[""] * 8] * blank, *rows[1:]])
    return head + file.getvalue()


@pytest.mark.parametrize(
    "changes",
    [
        {"head": "\ufeff"},
        {"separator": ";", "head": "sep=;\n"},
        {"separator": "\t", "head": "My runs\n\n", "capitals": True, "blank": True},
    ],
)
def test_statistics_from_a_spreadsheet_plot_and_resume(qtanner, tmp_path, changes):
    command = "collect qt-60-2-8 --p 0.01 --rounds 2 --workers 1 --max-errors 1M --out s.csv --max-shots"
    (task,) = qt.Study(codes="qt-60-2-8", p=0.01, rounds=2).tasks()
    stat = sinter.TaskStats(
        strong_id=task.strong_id(),
        decoder=task.decoder,
        json_metadata=task.json_metadata,
        shots=1000,
        errors=999,
        seconds=0.5,
    )
    saved = as_saved(f"{sinter.CSV_HEADER}\n{stat.to_csv_line()}", **changes).encode()
    (tmp_path / "s.csv").write_bytes(saved)
    assert read_stats("s.csv") == [stat] and "Saved" in qtanner("plot s.csv --out s.png")
    qtanner(f"{command} 1010")
    (total,) = sinter.read_stats_from_csv_files("s.csv")
    assert total.shots == 1010 and total.errors >= 999 and (tmp_path / "s.csv.bak").read_bytes() == saved


@pytest.mark.parametrize("body", ["error(0.1) D0 L0", "error(0.1) D0 L0\nshift_detectors 1"])
@pytest.mark.parametrize(("passes", "depth"), [(1000, 4), (10**6, 2), (10**4, 2), (1, 5000), (2**40, 2)])
def test_nested_loops_are_refused_before_they_are_written_out(qtanner, tmp_path, body, passes, depth):
    (tmp_path / "m.dem").write_text(f"repeat {passes} {{\n" * depth + body + "\n}" * depth)
    assert "limit" in qtanner("decode --dem m.dem --in m.dem", 2)


def test_a_huge_circuit_is_refused(qtanner, tmp_path):
    (tmp_path / "c.stim").write_text("REPEAT 100000 {\n" * 3 + "M(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]" + "\n}" * 3)
    assert "limit" in qtanner("collect c.stim", 2)


def test_no_work_is_lost(qtanner, tmp_path):
    (tmp_path / "s.csv").write_text(text := f"{sinter.CSV_HEADER}\n{row(1, 10, p=0.1).to_csv_line()}\n")
    for command in (
        "circuit qt-60-2-8 --p 0.1 --out s.csv",
        "build qt-60-2-8 --out-hx s.csv --out-hz z.csv",
        "plot s.csv --table s.csv",
    ):
        assert "holds collected statistics" in qtanner(command, 2)
    assert (tmp_path / "s.csv").read_text() == text and not (tmp_path / "z.csv").exists()
    for name in ("qt-60-2-8", "qt-60-2-8", "qt-72-2-9", "qt-96-2-12"):
        qtanner(f"build {name} --out mine.toml")
    assert [qt.load_code(path).n for path in sorted(tmp_path.glob("mine.toml*"))] == [96, 60, 72]


def test_gaps_groups(qtanner):
    assert "IsomorphismPermGroup(SmallGroup(8,3))" in qtanner("search --group SmallGroup(8,3) --out s", 2)
    assert "n = 72" in qtanner(
        "build --group 'permutations([ (1,2,3,4), (1,3) ])' --a g1 g2 g1^2 --b g1 g2 g1^3 "
        "--local-a '110;011' --local-b 111"
    )


@pytest.mark.slow
def test_peers_and_post_selection_in_one_study(qtanner, tmp_path):
    (tmp_path / "my_decoders.py").write_text(
        "import sinter\ndef get(): return {'mine': sinter.BUILT_IN_DECODERS['vacuous']}"
    )
    settings = "collect qt-60-2-8 --p 0.005 --rounds 1 --max-shots 200 --max-errors 1k --workers 1 --seed 1"
    qtanner(
        f"{settings} --decoders bplsd,BP+OSD:iterations=30 mine correlated "
        "--custom_decoders_module_function my_decoders:get --out s.csv"
    )
    stats = {stat.decoder: stat for stat in read_stats("s.csv")}
    assert all(stat.json_metadata["detectors"] == "both" for stat in stats.values())
    assert max(stats[name].errors for name in ("bposd:iterations=30", "bplsd")) < stats["mine"].errors / 3
    # Belief propagation does better here on one sector.
    qtanner(f"{settings} --decoders bposd:iterations=30 bplsd --detectors observables --out one.csv")
    assert max(stat.errors for stat in (*read_stats("one.csv"), stats["qtanner-correlated"])) < stats["mine"].errors / 5
    qtanner(f"{settings} --decoders full --min-confidence 0,17,19 --out c.csv")
    shares = [stat.discards / 200 for stat in read_stats("c.csv")]
    (line, *_) = qt.plot_error_rates("c.csv", x="discards").axes[0].lines
    assert shares[0] < shares[1] < shares[2] and line.get_xdata()[0] == shares[0]


@pytest.mark.slow
def test_estimates_plot_beside_counts(qtanner):
    code = "qt-60-2-8 --rounds 1 --noise code-capacity --decoders full --workers 1"
    assert "the low end is from" in qtanner(f"estimate {code} --p 1e-4 --decodes 30k --seed 1 --out e.json")
    qtanner(f"collect {code} --p 0.05 --max-errors 10 --out s.csv")
    qtanner("plot s.csv e.json --out both.png --table t.csv --size column --title Both --ylim 1e-14 1 --no-break-even")
    sampled, estimated = csv.DictReader(open("t.csv").read().splitlines())  # noqa: SIM115
    assert (sampled["kind"], estimated["kind"], estimated["shots"]) == ("sampled", "range", "")
    assert float(estimated["per_shot"]) < 1e-10 and len(read_stats("s.csv")) == 1


def test_schedule_says_what_it_gained(qtanner):
    before, after, _ = qtanner("schedule qt-60-2-8 --out s.toml --steps 0 --seconds 1").splitlines()
    assert before.startswith("Before: 6 CX layers; circuit distance <= 6") and after[8:] == before[8:]


def test_the_time_left():
    now = [0]
    status = Status(Limits(1000, 100), lambda: now[0])
    status([row(0, 0, p=1), row(0, 0, p=2)])
    for now[0], shots in ((20, 100), (25, 200)):
        line = status([row(shots // 5, shots, p=1).with_edits(seconds=shots / 10), row(0, 0, p=2)])
    assert line.endswith("25 s; about 40 s left")  # 300 more shots and a task of 500, at 20 a second.
