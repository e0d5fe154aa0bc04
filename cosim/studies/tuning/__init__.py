"""`cosim tune`: search the sigmoid and the gains, and keep the best only if it holds up."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.plants.openfast_deck import check_openfast
from cosim.results.folder import REPORT
from cosim.scenario import Scenario
from cosim.studies.cases import check_cases
from cosim.studies.execution.parcel import Packer
from cosim.studies.execution.pool import Machines, import_extra
from cosim.studies.execution.study import open_study
from cosim.studies.page import render_page
from cosim.studies.tuning import report
from cosim.studies.tuning.review import Review, review
from cosim.studies.tuning.search import Search, Trial
from cosim.studies.tuning.settings import Tuning
from cosim.studies.tuning.trial import Bench
from reduced_models.support.errors import InputError
from turbine_controller.gains import write_gains

GAINS, TRIALS = "gains.toml", "trials.csv"
MAX_TRIALS = 5000


@dataclass(frozen=True)
class Budget:
    """`extend` lets a study resume with more trials than it began with."""

    trials: int
    extend: bool = False

    def __post_init__(self) -> None:
        if not 1 <= self.trials <= MAX_TRIALS:
            raise InputError(f"--trials {self.trials}: it must be 1 to {MAX_TRIALS}")


def tune(
    scenario: Scenario,
    tuning: Tuning,
    budget: Budget,
    folder: Path,
    machines: Machines,
    say: Callable[[str], None],
) -> tuple[Bench, list[Trial], Review]:
    """The scenario gives the plant, the turbine, the starting gains, the sensors and the seed."""
    _check(scenario, tuning, machines)
    bench = Bench(Packer().pack(scenario), tuning)
    settings = {"command": "tune", "trials": budget.trials, **bench.parcel.identity()}
    with open_study(folder, settings | tuning.identity(), machines, say, budget.extend) as study:
        journal = study.journal
        trials = Search(study, bench, budget.trials).run()
        journal.write(TRIALS, _trials_table(tuning, trials).to_csv(index=False))
        say("Checking the best on new seeds, and mapping the cost around it.")
        found = review(study, bench, trials)
        written = found.best.gains if found.best and found.improved else bench.start
        write_gains(written, journal.folder / GAINS)
        journal.write(REPORT, render_page("Tuning", report.sections(bench, trials, found)))
        journal.write_summary("completed", _summary(bench, trials, found))
    return bench, trials, found


def _check(scenario: Scenario, tuning: Tuning, machines: Machines) -> None:
    import_extra("optuna", "cosim tune")
    if scenario.plant == "fastfarm":
        raise InputError("--plant fastfarm: tuning runs one turbine; use reduced or openfast")
    if scenario.openfast.controller != "plugin":
        raise InputError("openfast.controller: only our plugin's gains can be tuned")
    check_cases(scenario, tuning.cases)
    if not machines.scheduler:
        check_openfast(scenario)


def _trials_table(tuning: Tuning, trials: list[Trial]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "trial": trial.number,
            "state": trial.state,
            "cost": trial.cost,
            "reduced_cost": trial.reduced_cost,
            **trial.gains.model_dump(include=set(tuning.free)),
            "cause": trial.cause,
        }
        for trial in trials
    )


def _summary(bench: Bench, trials: list[Trial], found: Review) -> dict[str, Any]:
    checks = {"before": found.before, "after": found.after}
    others = {"search_best": found.candidate, "starting_sigmoid": found.with_starting_sigmoid}
    return {
        "plant": bench.plant,
        "cost": {name: check and check.cost for name, check in (checks | others).items()},
        "kept_starting_gains": not found.improved,
        "conclusion": " ".join(report.conclusion(bench, trials, found)),
        "best_trial": found.best and found.best.number,
        "trials": {"total": len(trials), **Counter(trial.state for trial in trials)},
        "terms": {name: check.terms for name, check in checks.items()},
        "cost_by_repeat": {name: check.repeat_costs for name, check in checks.items()},
        "seeds": {"search": bench.search_seeds, "check": bench.check_seeds},
    }
