"""Putting the page together."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from cosim.report.charts import Runs, charts, turbine_groups
from cosim.results import Result, wording
from cosim.results.figures import wind_is_the_limit
from cosim.results.folder import regulation
from cosim.scenario import dump_scenario
from cosim.scoring.rules import PASS_MARK, RULES, TEST_S, WINDOW_S, score_windows
from reduced_models.support.errors import InputError

MAX_RUNS = 50

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("cosim.report", "assets"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def write_report(results: Sequence[Result], path: Path) -> None:
    if len(results) > MAX_RUNS:
        raise InputError(f"{len(results)} runs are more than the {MAX_RUNS} that fit on a page")
    runs = _named(results)
    groups, left_out = turbine_groups(runs)
    page = _TEMPLATES.get_template("report.html").render(
        runs=[_glance(name, result) for name, result in runs.items()],
        operation=_side_by_side(runs, wording.operation_rows),
        loads=_side_by_side(runs, wording.load_rows),
        groups=[group.name for group in groups],
        left_out=left_out,
        charts=[asdict(chart) for chart in charts(runs, groups)],
        end_s=max(np.max(result.farm["time_s"].to_numpy(), initial=1) for result in results),
        meanings=wording.RULE_MEANINGS,
        pass_mark=PASS_MARK,
        plotly=get_plotlyjs(),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _named(results: Sequence[Result]) -> Runs:
    """A run alone goes by its scenario's name, and several by their folders'."""
    if len(results) == 1:
        return {results[0].scenario.name: results[0]}
    names = [result.folder.resolve().name for result in results]
    counts = Counter(names)
    return {
        name if counts[name] == 1 else f"{number}: {result.folder}": result
        for number, (name, result) in enumerate(zip(names, results, strict=True), 1)
    }


def _side_by_side(
    runs: Runs, rows_of: Callable[[Mapping[str, Any]], dict[str, str]]
) -> dict[str, list[str]]:
    each = [rows_of(result.summary) for result in runs.values()]
    return {title: [rows.get(title, "-") for rows in each] for rows in each for title in rows}


def _glance(name: str, result: Result) -> dict[str, Any]:
    summary, scenario = result.summary, result.scenario
    completed = summary["status"] == "completed"
    scores = result.scores or {rule: {"composite": None} for rule in RULES}
    warnings = list(summary.get("warnings", ()))
    if not completed:
        warnings.insert(0, f"The run did not finish: {summary.get('error') or summary['status']}")
    elif scenario.duration_s - scenario.startup_s < TEST_S:
        warnings.append("This run is shorter than the 40 minutes of a PJM test.")
    files = scenario.market.signal, scenario.wind.file
    signal, wind = (file.name if file else "synthetic" for file in files)
    return {
        "name": name,
        "description": f"{wording.describe(scenario)}. Signal: {signal}. Wind: {wind}.",
        "scores": wording.score_rows(scores, completed),
        "weakest": _weakest_window(result),
        "warnings": warnings,
        "notes": summary.get("notes", []),
        "settings": dump_scenario(scenario),
    }


def _weakest_window(result: Result) -> dict[str, Any] | None:
    """Where pjm_archived lost most, on which part, and whether the wind was to blame."""
    windows = [scores["pjm_archived"] for scores in score_windows(regulation(result))]
    if not windows:
        return None
    number = min(range(len(windows)), key=lambda i: windows[i]["composite"] or 0)
    window, start_s = windows[number], result.scenario.startup_s + number * WINDOW_S
    part = min(wording.SCORE_PARTS[1:], key=lambda name: window[name] or 0)
    within = result.farm["time_s"].between(start_s, start_s + WINDOW_S, "left").to_numpy()
    return {
        "start_s": start_s,
        "end_s": start_s + WINDOW_S,
        "composite": wording.decimals(window["composite"]),
        "part": f"{part} of {wording.decimals(window[part])}",
        "wind_limited_s": WINDOW_S * wind_is_the_limit(result)[within].mean(),
    }
