"""`cosim score`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from reduced_models.support.errors import InputError


def score(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="A table of time, setpoint and power, as text or xlsx."),
    ],
    base_mw: Annotated[
        float | None, Option(metavar="MW", help="The base power. The default is 30.")
    ] = None,
    capacity_mw: Annotated[
        float | None, Option(metavar="MW", help="The regulation capacity. The default is 3.")
    ] = None,
    start: Annotated[
        str | None,
        Option(
            metavar="WHEN",
            help='Where the test starts: seconds into the file, 16:30, or "2017-08-02 16:30".',
        ),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the scores as JSON.")] = False,
    setpoint_column: Annotated[
        str | None, Option(metavar="NAME", help="Its name or number, if that is unclear.")
    ] = None,
    power_column: Annotated[str | None, Option(metavar="NAME", help="Likewise.")] = None,
    unit: Annotated[
        str | None, Option("--unit", metavar="UNIT", help="W, kW or MW, if the header has none.")
    ] = None,
    period_s: Annotated[
        float | None,
        Option(metavar="SECONDS", min=1e-3, help="Time between rows, for a file without times."),
    ] = None,
    max_gap_s: Annotated[
        float, Option(metavar="SECONDS", min=0, help="The longest gap over which a row may hold.")
    ] = 0,
) -> None:
    """Score a log of setpoint and power under the three rules.

    For a run's own farm.csv, the base, the capacity and the start default to that run's.

    \b
    Example: cosim score plant_log.xlsx --base-mw 45 --capacity-mw 5 --start 14:00
    """
    from cosim import terminal
    from cosim.inputs.log import LogFormat, read_log
    from cosim.inputs.signal import POWER_UNITS_W
    from cosim.markets import pjm as rules
    from cosim.results import folder
    from cosim.scenario.schema import Market
    from reduced_models.support.documents import validated

    if unit and unit.lower() not in POWER_UNITS_W:
        raise InputError(f"--unit {unit}: expected W, kW or MW")
    test: dict[str, float | str] = {}
    if file.name == folder.FARM and file.with_name(folder.SUMMARY).is_file():
        scenario = folder.Result(file.parent).scenario
        test = scenario.market.model_dump(include={"base_mw", "capacity_mw"})
        test["signal_start"] = scenario.startup_s
    given = {"base_mw": base_mw, "capacity_mw": capacity_mw, "signal_start": start}
    test |= {key: value for key, value in given.items() if value is not None}
    market = validated(Market, test, "cosim score")
    form = LogFormat(setpoint_column, power_column, unit and unit.lower(), period_s, max_gap_s)
    regulation, notes = read_log(file, market, form)
    terminal.show_notes("note", notes)
    scores = rules.score(regulation)
    if as_json:
        print(json.dumps(scores, indent=2))
        return
    terminal.say(
        f"{file.name}: {len(regulation.x)} samples 10 s apart, "
        f"at {market.base_mw:g} ± {market.capacity_mw:g} MW"
    )
    terminal.show_scores(market.terms, scores)
