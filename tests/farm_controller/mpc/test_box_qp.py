import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear

from farm_controller.mpc.box_qp import BoxQp
from farm_controller.mpc.cost import Residuals
from farm_controller.mpc.prediction import Linearised


@pytest.mark.parametrize("seed", range(40))
def test_the_step_is_the_one_that_scipy_finds_on_the_whole_matrix(seed):
    generator, (turbines, choices, steps, terms) = np.random.default_rng(seed), (3, 9, 12, 14)
    coupling = generator.normal(size=(turbines, steps, choices)).cumsum(axis=2) * 10 ** (
        seed % 4 - 1
    )
    farm = Linearised(20 * generator.normal(size=steps), coupling)
    local = Linearised(
        generator.normal(size=(turbines, terms)), generator.normal(size=(turbines, terms, choices))
    )
    lower = -generator.uniform(0, 0.5, (turbines, choices)).round(1)
    upper = generator.uniform(0.05, 0.5, (turbines, choices))
    residuals = Residuals(
        farm, local, farm.value @ coupling + (local.value[:, None] @ local.jacobian)[:, 0]
    )

    step, fall = BoxQp(residuals, 0.0).solve(lower, upper)

    matrix = np.vstack([np.hstack(farm.jacobian), block_diag(*local.jacobian)])
    values = np.r_[farm.value, local.value.ravel()]
    best = lsq_linear(matrix, -values, (lower.ravel(), upper.ravel()), "bvls", max_iter=500)
    assert ((lower <= step) & (step <= upper)).all()
    assert np.square(matrix @ step.ravel() + values).sum() == pytest.approx(2 * best.cost, rel=1e-4)
    assert residuals.cost - fall == pytest.approx(2 * best.cost, rel=1e-4)
