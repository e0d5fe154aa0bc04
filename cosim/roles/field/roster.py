"""Which process steps which turbines."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cosim.roles.messages import Samples
from reduced_models.support.errors import InputError


@dataclass
class Host:
    """A turbine process."""

    turbines: list[int]
    samples: Samples | None = None
    counters: list[dict[str, float]] | None = None


def named(turbines: Sequence[int]) -> str:
    if len(turbines) == 1:
        return f"turbine {turbines[0]}"
    return f"turbines {', '.join(map(str, turbines[:12]))}{' …' if len(turbines) > 12 else ''}"


@dataclass
class Roster:
    """Hosts claim turbines by id. Those that claim none share the rest, once `processes` have
    joined."""

    turbines: int
    processes: int
    one_each: bool
    hosts: dict[bytes, Host] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.processes > self.turbines or (self.one_each and self.processes < self.turbines):
            raise InputError(
                f"link.turbine_processes: {self.processes} processes cannot step "
                f"{self.turbines} turbines{', one each as OpenFAST needs' * self.one_each}"
            )

    def unclaimed(self) -> list[int]:
        claimed = {turbine for host in self.hosts.values() for turbine in host.turbines}
        return sorted(set(range(1, self.turbines + 1)) - claimed)

    def _undecided(self) -> list[Host]:
        return [host for host in self.hosts.values() if not host.turbines]

    def admit(self, peer: bytes, claimed: Sequence[int]) -> None:
        free = set(self.unclaimed())
        for turbine in claimed:
            if not 1 <= turbine <= self.turbines:
                raise InputError(f"there is no turbine {turbine}; the farm has {self.turbines}")
            if turbine not in free:
                raise InputError(f"two turbines claim the id {turbine}")
            free.remove(turbine)
        if self.one_each and len(claimed) > 1:
            raise InputError(f"{named(claimed)}: OpenFAST takes a process for each turbine")
        if len(free) < len(self._undecided()) + (not claimed):
            raise InputError(f"there are more turbine processes than the {self.turbines} turbines")
        self.hosts[peer] = Host(list(claimed))

    def fill(self) -> bool:
        """Share out the unclaimed turbines if it is time to. True once each has a host."""
        undecided = self._undecided()
        if undecided and len(self.hosts) >= self.processes:
            shares = np.array_split(self.unclaimed(), len(undecided))
            for host, share in zip(undecided, shares, strict=True):
                host.turbines = share.tolist()
        return not self.unclaimed()
