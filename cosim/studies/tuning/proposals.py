"""The next candidate, by Optuna's tree-structured Parzen estimator."""

import warnings
from collections.abc import Sequence

import numpy as np

from cosim.studies.execution.pool import import_extra
from cosim.studies.tuning.settings import Tuning
from turbine_controller.gains import Gains

_RANDOM_TRIALS = 10


def propose(
    tuning: Tuning, history: Sequence[tuple[Gains, float | None, bool]], seed: Sequence[int]
) -> dict[str, float]:
    """Values for the free gains. `history` has each trial's gains, its cost and whether it is
    still running. One that ended without a cost counts as pruned, so its region is shunned."""
    optuna = import_extra("optuna", "cosim tune")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space = {
        name: optuna.distributions.FloatDistribution(
            *tuning.ranges[name], log=tuning.is_logarithmic(name)
        )
        for name in tuning.free
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        sampler = optuna.samplers.TPESampler(
            seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
            n_startup_trials=_RANDOM_TRIALS,
            multivariate=True,
            constant_liar=True,
        )
    study, states = optuna.create_study(sampler=sampler), optuna.trial.TrialState
    for gains, cost, running in history:
        values = {name: getattr(gains, name) for name in space}
        if all(space[name].low <= value <= space[name].high for name, value in values.items()):
            ended = states.PRUNED if cost is None else states.COMPLETE
            state = states.RUNNING if running else ended
            study.add_trial(
                optuna.create_trial(state=state, value=cost, params=values, distributions=space)
            )
    return {name: float(f"{value:.4g}") for name, value in study.ask(space).params.items()}
