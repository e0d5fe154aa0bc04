import numpy as np
import pytest

from cosim.markets import PRODUCTS


def ramping(full_s):
    def respond(asked):
        given = [0.0]
        for wanted in asked[1:].tolist():
            given.append(min(max(wanted, given[-1] - 0.1 / full_s), given[-1] + 0.1 / full_s))
        return np.array(given)

    return respond


@pytest.mark.parametrize(
    ("respond", "failed"),
    [
        (ramping(29), set()),
        (ramping(40), {"lag behind half at 15 s to full at 30 s", "error after 30 s"}),
        (lambda asked: np.roll(asked, 50), {"response at 2 s"}),
        (lambda asked: asked * (np.abs(asked) > 0.15), {"steady response"}),
    ],
)
def test_each_way_of_being_slow_or_deaf_fails_its_own_check(tested, respond, failed):
    found = PRODUCTS["fcr"].testing.assess(tested("fcr", respond), 1.0)
    assert {check.name.split(", ")[1] for check in found.checks if not check.factor} == failed
    assert (found.factor, found.missing) == (not failed, [])
