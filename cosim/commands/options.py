"""The options by which several commands change a scenario."""

from pathlib import Path
from typing import Annotated, Any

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
    Option(metavar="NAME", help="nl-mpc (the default), lpvtd-mpc, pi, greedy or FILE.py:Class."),
]
Profile = Annotated[
    str | None, Option(metavar="NAME", help="The MPC's settings: default (our best) or paper.")
]
Signal = Annotated[
    Path | None,
    Option(metavar="FILE", help="A regulation signal in [-1, 1], as text or xlsx. Else synthetic."),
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
        help="fraction (the default), percent or permille; or mw, kw or w for a file of setpoints.",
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

_KEYS = {
    "controller": "controller.name",
    "profile": "controller.profile",
    "signal": "market.signal",
    "signal_start": "market.signal_start",
    "signal_unit": "market.signal_unit",
    "wind": "wind.file",
    "duration": "duration_s",
}


def overrides(
    settings: list[str] | None, gains: str | None = None, **options: Any
) -> dict[str, Any]:
    """The scenario's keys that these options change. `--set` has the last word."""
    from cosim.scenario.files import parse_assignments
    from cosim.scenario.keys import flatten
    from turbine_controller.gains import load_gains

    given = {_KEYS.get(name, name): value for name, value in options.items() if value is not None}
    if gains:
        given |= flatten({"gains": load_gains(gains)})
    return given | parse_assignments(settings or ())
