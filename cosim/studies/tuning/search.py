"""The search. All its state is in the journal, so a resumed search knows what a whole one would."""

import functools
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cosim.studies.execution.pool import Job
from cosim.studies.execution.study import Progress, Study
from cosim.studies.tuning.proposals import propose
from cosim.studies.tuning.trial import Bench
from turbine_controller.gains import Gains

State = Literal["running", "dropped", "screened out", "failed", "complete"]


@dataclass(frozen=True)
class Trial:
    """`cost` is on the tuning's plant, and only a complete trial has one."""

    number: int
    gains: Gains
    state: State = "running"
    reduced_cost: float | None = None
    cost: float | None = None
    cause: str = ""

    def describe(self) -> str:
        if self.state == "complete":
            return f"trial {self.number}: cost {self.cost:.4f}"
        cause = self.cause or f"cost {self.reduced_cost:.4f} on the reduced plant"
        return f"trial {self.number}: {self.state}: {cause}"


def _key(number: int, stage: Literal["candidate", "reduced", "openfast"]) -> str:
    return f"trial {number}: {stage}"


def _start_key(plant: str) -> str:
    return f"starting gains on {plant}"


def _read_trials(bench: Bench, entries: Mapping[str, Any]) -> list[Trial]:
    trials: list[Trial] = []
    while _key(len(trials) + 1, "candidate") in entries:
        trials.append(_read_trial(bench, entries, len(trials) + 1))
    return trials


def _read_trial(bench: Bench, entries: Mapping[str, Any], number: int) -> Trial:
    gains = bench.start.model_copy(update=entries[_key(number, "candidate")])
    screen = entries.get(_key(number, "reduced"), {})
    trial = functools.partial(Trial, number, gains, reduced_cost=screen.get("cost"))
    if "dropped" in screen:
        return trial("dropped", cause=screen["dropped"])
    if screen.get("promoted") is False:
        return trial("screened out")
    last = entries.get(_key(number, "openfast"), {}) if screen.get("promoted") else screen
    if "error" in last:
        return trial("failed", cause=last["error"])
    return trial("complete", cost=last["cost"]) if last else trial()


def _sampler_costs(trials: list[Trial]) -> list[float | None]:
    """A trial that stopped at the reduced plant counts at its cost there, times the usual ratio
    between the plants."""
    ratios = [t.cost / t.reduced_cost for t in trials if t.cost and t.reduced_cost]
    scale = statistics.median(ratios or [1.0])
    scaled = [scale * (trial.reduced_cost or 0) for trial in trials]
    return [
        estimate if trial.state == "screened out" else trial.cost
        for trial, estimate in zip(trials, scaled, strict=True)
    ]


class Search:
    def __init__(self, study: Study, bench: Bench, budget: int) -> None:
        self._study, self._bench, self._budget = study, bench, budget
        self._entries = study.journal.entries
        self._trials = _read_trials(bench, self._entries)
        self._sent: dict[str, int] = {}  # each job's trial

    def run(self) -> list[Trial]:
        study, bench = self._study, self._bench
        plants = sorted({"reduced", bench.plant})
        study.finish([bench.trial(_start_key(on), bench.start, on) for on in plants], with_cost)
        done = sum(trial.state != "running" for trial in self._trials)
        progress = Progress(study.say, done, self._budget)
        for job, result in study.pool.drive(self._next_job):
            number = self._sent[job.key]
            if job.key == _key(number, "reduced") and isinstance(result, dict) and "cost" in result:
                self._screen(result)
            study.journal.record(job.key, result)
            trial = self._trials[number - 1] = _read_trial(bench, self._entries, number)
            if trial.state != "running":
                progress.advance(trial.describe())
        return self._trials

    def _screen(self, result: dict[str, Any]) -> None:
        start = self._entries[_start_key("reduced")]
        if "terms" in start and self._bench.tuning.pitches_too_far(result["terms"], start["terms"]):
            result["dropped"] = "pitches the blades further than most_pitch_travel allows"
            del result["cost"]
        elif self._bench.plant != "reduced":
            result["promoted"] = self._deserves_openfast(result["cost"])

    def _deserves_openfast(self, reduced_cost: float) -> bool:
        known = [self._entries[_start_key("reduced")].get("cost"), reduced_cost]
        known += [trial.reduced_cost for trial in self._trials]
        costs = [cost for cost in known if cost is not None]
        return bool(reduced_cost <= np.quantile(costs, self._bench.tuning.screen_share))

    def _next_job(self) -> Job | None:
        for trial in self._unfinished():
            if trial.reduced_cost is None:
                job = self._bench.screening(_key(trial.number, "reduced"), trial.gains)
            else:
                job = self._bench.trial(_key(trial.number, "openfast"), trial.gains, "openfast")
            if job.key not in self._sent:
                self._sent[job.key] = trial.number
                return job
        return None

    def _unfinished(self) -> Iterator[Trial]:
        """The trials under way, and then a new one."""
        yield from (trial for trial in self._trials if trial.state == "running")
        if (number := len(self._trials) + 1) <= self._budget:
            start_cost = self._entries[_start_key(self._bench.plant)].get("cost")
            history = [(self._bench.start, start_cost, False)] + [
                (trial.gains, cost, trial.state == "running")
                for trial, cost in zip(self._trials, _sampler_costs(self._trials), strict=True)
            ]
            values = propose(
                self._bench.tuning, history, (self._bench.job_inputs.scenario.seed, number)
            )
            self._study.journal.record(_key(number, "candidate"), values)
            self._trials.append(_read_trial(self._bench, self._entries, number))
            yield self._trials[-1]


def with_cost(entry: Mapping[str, Any]) -> str:
    return f"cost {entry['cost']:.4f}" if "cost" in entry else f"dropped: {entry['dropped']}"
