"""Give every code some work, and the rest to those whose ranges still leave something open."""

import functools
import time

import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.code import Code
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.ranking.contest import Contest
from qtanner_sinter.studies.methods.ranking.contestants import extraction_of
from qtanner_sinter.studies.methods.ranking.entries import UNKNOWN, Entry, summed
from qtanner_sinter.studies.methods.ranking.report import Ranking
from qtanner_sinter.studies.methods.rare.estimate import Estimator
from qtanner_sinter.studies.methods.rare.result import RateEstimate
from qtanner_sinter.studies.methods.rare.store import Race

FIRST_SHARE, LEFT_OVER = 1 / 3, 0.08  # Of the work.
NARROW, WIDE = 3, 10  # The ratio of a range's ends below which it is settled, and above which it never is.
NO_TIME = "the total seconds ran out before its turn"


class Racing:
    """The `limits` are for each code, on average. Set-up counts towards the `deadline`, and not towards those."""

    def __init__(
        self, contest: Contest, estimator: Estimator, limits: Limits, seed: int | None, deadline: float
    ) -> None:
        self._contest, self._estimator, self._limits, self._seed, self._deadline = (
            contest,
            estimator,
            limits,
            seed,
            deadline,
        )
        self._tasks, self._finalists = functools.cache(contest.tasks), functools.cache(contest.finalists)
        self._race = estimator.records.races.setdefault(f"{contest.id}-{limits.is_timed:d}", Race())
        self._entries, self._failures, self._used = dict[Code, Entry](), dict[str, str](), dict[str, sinter.Task]()
        self._set_up = 0.0  # The seconds that the first lap took beside its work.

    def run(self) -> Ranking:
        codes, allowed, start = self._contest.codes, self._race.work, time.monotonic()
        self._lap(sorted(codes, key=lambda code: code.n))
        self._set_up = max(time.monotonic() - start - self._spent(), 0) / len(codes) if self._limits.is_timed else 0
        total, before = self._limits.work * len(codes), -1.0
        while (unsettled := list(filter(self._is_open, self._entries))) and before < (before := self._spent()):
            left = min(total - before, self._deadline - time.monotonic() - self._set_up * len(unsettled))
            if left < LEFT_OVER * total:
                break
            more = (left / 2 if left > total / 2 else left) / len(unsettled)
            allowed |= {code.name: allowed[code.name] + more for code in unsettled}
            self._lap(unsettled)
        return self._contest.ranking(list(self._entries.values()), self._failures)

    def _spent(self) -> float:
        return sum(self._estimator.work_on(task, self._limits) for task in self._used.values())

    def _is_open(self, code: Code) -> bool:
        entry, target = self._entries[code], self._contest.rules.target
        if not NARROW * entry.rate.low < entry.rate.high < WIDE * entry.rate.low:
            return entry.rate.high >= WIDE * entry.rate.low
        is_close = any(other is not entry and not entry.can_be_told_from(other) for other in self._entries.values())
        return is_close or (target is not None and entry.meets(target) == UNKNOWN)

    def _lap(self, codes: list[Code]) -> None:
        for place, code in enumerate(codes):
            self._estimator.engine.heading = f"code {place + 1} of {len(codes)}, {code.name}: "
            if (left := self._deadline - time.monotonic()) <= 0:
                self._failures |= {} if code in self._entries else {code.name: NO_TIME}
                continue
            self._race.work.setdefault(code.name, FIRST_SHARE * min(self._limits.work, left / (len(codes) - place)))
            try:
                self._entries[code] = self._entry(code)
            except InputError as error:  # A decoder may suit only some of the codes.
                self._failures[code.name] = str(error).split(" failed: ", 1)[-1]  # Without the task's label.
                self._entries.pop(code, None)

    def _estimate(self, task: sinter.Task, work: float) -> RateEstimate:
        found = self._estimator.estimate(
            task, self._contest.decoder.decoder, self._limits.with_work(work), self._seed, "auto"
        )
        self._used[task.strong_id()] = task
        return found

    def _entry(self, code: Code) -> Entry:
        """Morphing takes fewer qubits, so it stands until ancillas are shown to fail less. A tie has one answer."""
        self._estimator.engine.report("building its circuits")
        per, work, finalists = self._contest.per, self._race.work[code.name], self._finalists(code)
        is_chosen = self._race.circuits.get(code.name) in finalists
        trial = {
            circuit: summed([self._estimate(self._tasks(code, circuit)[0], 0 if is_chosen else work / 2)], per)
            for circuit in finalists * (len(finalists) > 1)
        }
        if not is_chosen and trial:
            better, worse = sorted(finalists, key=lambda circuit: trial[circuit].high)
            self._race.circuits |= {code.name: better} if trial[better].high < trial[worse].low else {}
        circuit = self._race.circuits[code.name] if self._race.circuits.get(code.name) in finalists else finalists[-1]
        tasks = self._tasks(code, circuit)
        found = [self._estimate(task, work / len(tasks)) for task in tasks]
        names = {"code": code.name, "circuit": circuit, "extraction": extraction_of(circuit)}
        sizes = {"n": code.n, "k": code.k, "d": self._contest.distance_of(code)}
        return Entry(**names, **sizes, rate=summed(found, per), estimates=found, trial=trial)  # type: ignore[arg-type]
