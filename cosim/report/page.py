"""The page."""

from collections.abc import Sequence
from pathlib import Path

from cosim.results import Result


def write_report(results: Sequence[Result], path: Path) -> None:
    import plotly.express

    figure = plotly.express.line(results[0].farm, x="time_s", y=["setpoint_w", "power_w"])
    figure.write_html(path)
