"""A bad network, emulated in simulated time so that a run over it can be repeated."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from turbine_controller.link.messages import Message


@dataclass(frozen=True)
class LinkFaults:
    """Shares of the messages, and the delay of each, in each direction."""

    loss: float = 0.0
    late: float = 0.0
    doubled: float = 0.0
    delay_s: float = 0.0
    seed: int = 0


class FaultyChannel:
    """One direction of the link."""

    def __init__(self, faults: LinkFaults, direction: int) -> None:
        self._faults = faults
        self._random = np.random.default_rng([faults.seed, direction])
        self._held: list[Message] = []
        self.lost = 0

    def carry(self, messages: Iterable[Message]) -> list[Message]:
        """What arrives in this period: its own messages first, then the last one's late ones."""
        faults, overdue, self._held = self._faults, self._held, []
        arrived: list[Message] = []
        for message in messages:
            loss, late, doubled = self._random.random(3).tolist()
            if loss < faults.loss:
                self.lost += 1
            else:
                copies = [message] * (2 if doubled < faults.doubled else 1)
                (self._held if late < faults.late else arrived).extend(copies)
        return arrived + overdue
