"""The search for the boldest policy that passes at one wind, whatever does the simulating."""

import bisect
from collections.abc import Callable

from cosim.studies.offer.bids import Policy

LADDER = tuple(
    Policy(*rung) for rung in ((2, 1), (2, 0.8), (3, 0.8), (3, 0.55), (4, 0.55), (4, 0.3))
)
"""From bold to cautious. It is walked and not bisected, since a small capacity may fail too: the
rules' tolerances shrink with it."""
_DEPTH_STEP = 0.25
_LEAST_GAIN = 1.02  # in capacity, for a run to be worth making


def search(
    capacity_mw: Callable[[Policy], float],
    passes_hard: Callable[[Policy], bool],
    passes_usual: Callable[[Policy], bool],
) -> Policy | None:
    """The first rung that passes the hard hour is made as bold as still passes it. One step of
    depth is then kept in hand, and the result must pass the usual hour too."""
    refined = False
    for rung in LADDER:
        if not (capacity_mw(rung) and passes_hard(rung)):
            continue
        boldest = rung if refined else _boldest(rung, capacity_mw, passes_hard)
        refined = True
        for policy in dict.fromkeys((boldest, rung)):
            kept = policy._replace(depth=policy.depth + _DEPTH_STEP)
            if capacity_mw(kept) and passes_usual(kept):
                return kept
    return None


def _boldest(
    policy: Policy, capacity_mw: Callable[[Policy], float], passes: Callable[[Policy], bool]
) -> Policy:
    if larger := [rung.share for rung in LADDER if rung.share > policy.share]:
        halfway = policy._replace(share=(policy.share + min(larger)) / 2)
        policy = halfway if passes(halfway) else policy
    bolder = [policy]
    for steps in reversed(range(1, round(policy.depth / _DEPTH_STEP))):
        shallower = policy._replace(depth=steps * _DEPTH_STEP)
        if capacity_mw(shallower) >= _LEAST_GAIN * capacity_mw(bolder[-1]):
            bolder.append(shallower)
    return bolder[bisect.bisect(bolder, False, 1, key=lambda each: not passes(each)) - 1]
