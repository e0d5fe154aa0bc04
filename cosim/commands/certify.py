"""`cosim certify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosim.commands import options


def certify(
    scenarios: Annotated[
        list[str] | None,
        Argument(metavar="SCENARIO", help="One for all tests, or three. Else a, b and c."),
    ] = None,
    plant: options.Plant = None,
    controller: options.Controller = None,
    profile: options.Profile = None,
    signals: Annotated[
        list[Path] | None,
        Option("--signal", metavar="FILE", help="Once for all tests, or three times."),
    ] = None,
    signal_starts: Annotated[
        list[str] | None,
        Option(
            "--signal-start",
            metavar="WHEN",
            help="Three times, or once for the first test. Seconds, 16:30, or a date and time.",
        ),
    ] = None,
    signal_unit: options.SignalUnit = None,
    wind: options.Wind = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    gains: options.Gains = None,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run the product's tests, and give the verdict under each rule.

    A farm qualifies if each of three tests of at least 40 minutes scores 0.75 or more. Tests that
    share a signal take consecutive stretches of it, unless each has its own --signal-start; a
    file that holds only one stretch serves all three.

    \b
    Example: cosim certify --signal day.csv --signal-start 12:00 --controller lpvtd-mpc
    """
    from cosim import certification, terminal
    from cosim.results import wording

    changes = options.overrides(
        settings,
        gains,
        plant=plant,
        controller=controller,
        profile=profile,
        signal_unit=signal_unit,
        wind=wind,
        duration=duration,
        seed=seed,
    )
    tests = certification.plan_tests(scenarios or [], changes, signals or [], signal_starts or [])
    folder, results = certification.run_tests(tests, out, overwrite)
    verdicts = certification.write_verdicts(folder, results)
    terminal.say(wording.describe(tests[0]))
    terminal.show_table(
        ["rule", *(result.folder.name for result in results), "verdict"],
        (
            [
                rule.name,
                *map(wording.decimals, verdicts[rule.name][f"{rule.figure}s"]),
                verdicts[rule.name]["verdict"],
            ]
            for rule in tests[0].market.terms.rules
        ),
    )
    terminal.say()
    if shorter := next(filter(None, map(wording.shorter_than_a_test, tests)), None):
        terminal.show_notes("warning", [f"A run that is {shorter} gives no verdict."])
    terminal.say(f"Report: {folder / certification.COMPARISON}")
