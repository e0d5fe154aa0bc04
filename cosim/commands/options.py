"""The options by which several commands change a scenario."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file (see `cosim init`), or a, b or c.")
]
Plant = Annotated[
    str | None,
    Option(metavar="NAME", help="reduced (the default; needs nothing), openfast or fastfarm."),
]
Controller = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="nl-mpc (the default), lpvtd-mpc, dispatch, pi, greedy or FILE.py:Class.",
    ),
]
Profile = Annotated[
    str | None, Option(metavar="NAME", help="The MPC's settings: default (our best) or paper.")
]
Signal = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A regulation signal in [-1, 1], or the grid's frequency for a frequency product, as "
        "text or xlsx. Else synthetic.",
    ),
]
SignalStart = Annotated[
    str | None,
    Option(
        metavar="WHEN",
        help="The sample that applies when the start-up ends: seconds into the file, 16:30, or "
        '"2017-08-02 16:30".',
    ),
]
SignalUnit = Annotated[
    str | None,
    Option(
        metavar="UNIT",
        help="fraction (the default), percent or permille; mw, kw or w for a file of setpoints; hz "
        "or mhz for a frequency.",
    ),
]
Wind = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A table of time and speed, or of time_s,u_1,v_1,w_1,u_2...; an OpenFAST uniform "
        "wind file; or a TurbSim .bts. Else synthetic.",
    ),
]
Duration = Annotated[
    str | None,
    Option(metavar="SECONDS", help="Simulated time, with the 500 s start-up. The default is 2900."),
]
Seed = Annotated[
    str | None, Option(metavar="N", help="Seeds the synthetic inputs, the waves and the noise.")
]
Gains = Annotated[
    str | None,
    Option(metavar="FILE", help="The turbine controller's gains.toml, or default or paper."),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario's key, as in farm.rows=2. Repeatable. `cosim init -` lists them.",
    ),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The results' folder. Else a new one in runs/.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in that folder.")]

Changes: TypeAlias = Callable[..., dict[str, Any]]
Command: TypeAlias = Callable[..., None]

_SHORTCUTS = {  # each option that sets one key
    "plant": (Plant, "plant"),
    "controller": (Controller, "controller.name"),
    "profile": (Profile, "controller.profile"),
    "signal": (Signal, "market.signal"),
    "signal_start": (SignalStart, "market.signal_start"),
    "signal_unit": (SignalUnit, "market.signal_unit"),
    "wind": (Wind, "wind.file"),
    "duration": (Duration, "duration_s"),
    "seed": (Seed, "seed"),
}


def changing_a_scenario(*without: str) -> Callable[[Command], Command]:
    """Give a command these options in place of its parameter `changes`, less those named.

    The command gets `overrides` with their values bound, and calls it when it is ready to import.
    """
    types = {name: option for name, (option, _) in _SHORTCUTS.items() if name not in without}
    types |= {"gains": Gains, "settings": Settings}
    keyword = inspect.Parameter.KEYWORD_ONLY
    shared = [inspect.Parameter(n, keyword, default=None, annotation=t) for n, t in types.items()]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def forward(**given: Any) -> None:
            values = {name: given.pop(name) for name in types}
            command(changes=functools.partial(overrides, **values), **given)

        own = inspect.signature(command).parameters.values()
        parameters = [p for each in own for p in (shared if each.name == "changes" else [each])]
        forward.__dict__["__signature__"] = inspect.Signature(parameters)
        return forward

    return decorate


def overrides(
    settings: list[str] | None, gains: str | None = None, **options: Any
) -> dict[str, Any]:
    """The scenario's keys that these options change. `--set` has the last word."""
    from cosim.scenario.files import parse_assignments
    from cosim.scenario.keys import flatten
    from turbine_controller.gains import load_gains

    keys = {name: key for name, (_, key) in _SHORTCUTS.items()}
    given = {keys.get(name, name): value for name, value in options.items() if value is not None}
    if gains:
        given |= flatten({"gains": load_gains(gains)})
    return given | parse_assignments(settings or ())
