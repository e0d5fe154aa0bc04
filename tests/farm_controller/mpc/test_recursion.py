import numpy as np
import pytest
from scipy.signal import dlsim

from farm_controller.mpc.recursion import Recursion


def test_each_turbine_and_side_responds_as_scipy_simulates_it():
    generator, (turbines, steps, outputs, states, sides) = np.random.default_rng(0), (2, 6, 4, 3, 5)
    inputs = generator.normal(size=(steps, 2, sides))
    recursion = Recursion(turbines, outputs, states, inputs)
    models = generator.normal(size=(turbines, outputs + states, states + 2))
    recursion.matrices[:] = models[:, None]
    for model, response in zip(models, recursion(), strict=True):
        (c, d), (a, b) = (np.hsplit(rows, [states]) for rows in np.vsplit(model, [outputs]))
        for side in range(sides):
            assert response[..., side] == pytest.approx(
                dlsim((a, b, c, d, 1), inputs[..., side])[1]
            )
