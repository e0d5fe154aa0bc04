"""`cosim report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def report(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Folders that runs wrote.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The page to write. Else DIR/report.html, or comparison.html for several runs.",
        ),
    ] = None,
) -> None:
    """Rebuild a run's report.html, or compare several runs on one page.

    \b
    Example: cosim report runs/mpc runs/pi --out mpc_against_pi.html
    """
    from cosim import terminal
    from cosim.report import write_report
    from cosim.results.folder import REPORT, Result

    path = out or (folders[0] / REPORT if len(folders) == 1 else Path("comparison.html"))
    write_report([Result(folder) for folder in folders], path)
    terminal.say(f"Report: {path}")
