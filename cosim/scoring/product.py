"""What a file in cosim/markets/ says of each product that it offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from cosim.scoring.log import Log

Scores: TypeAlias = dict[str, dict[str, float | None]]
"""For each rule its figure and its parts."""


@dataclass(frozen=True)
class Rule:
    """A run passes if the rule's `figure` is at least the `mark`, or at most it."""

    name: str
    meaning: str
    mark: float
    figure: str = "composite"
    parts: tuple[str, ...] = ()
    at_most: bool = False

    @property
    def column(self) -> str:
        """The figure's name in a table of many runs."""
        return f"{self.name}_{self.figure}"

    def figure_in(self, scores: Scores | None) -> float | None:
        return scores[self.name][self.figure] if scores else None

    def passes(self, figure: float | None) -> bool:
        return figure is not None and (figure <= self.mark if self.at_most else figure >= self.mark)


@dataclass(frozen=True)
class Source:
    """How sure we are of one part of a product's rules.

    First-hand is the operator's or lawmaker's own text, second-hand someone's code or summary.
    """

    part: str
    certainty: Literal["first-hand", "second-hand", "not verified", "ours"]
    origin: str = ""


@dataclass(frozen=True)
class Signal:
    """What drives a product. Its stand-in is white noise through these lags and this washout,
    with this standard deviation."""

    period_s: float
    lags_s: tuple[float, ...]
    washout_s: float
    spread: float


@dataclass(frozen=True)
class Windows:
    """Scores for each stretch of a test, which show where a run lost. `rule` is told in parts."""

    length_s: float
    score: Callable[[Log], list[Scores]]
    rule: Rule


@dataclass(frozen=True, kw_only=True)
class Product:
    name: str
    title: str
    signal: Signal
    rules: tuple[Rule, ...]
    score: Callable[[Log], Scores | None]  # None for a log shorter than `shortest_s`
    sample_s: float  # between the instants that are scored
    shortest_s: float
    sources: tuple[Source, ...]
    windows: Windows | None = None
    tests: int = 1  # that a farm must pass to qualify, each at least `test_s` long
    test_s: float = 0.0
