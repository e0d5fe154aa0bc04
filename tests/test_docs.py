"""The manual's commands and the examples run as they are written, but for a shorter time.

A page's `sh` and `python` blocks run in order in one empty folder. A block does not run if the line
above it is `<!-- not run: REASON -->`, nor an example that has `# not run: REASON` near its top.
"""

import json
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

import cosim.runner
from cosim.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^(<!-- not run:.*\n+)?```(\w*)\n((?s:.*?))^```$", re.M)
NEEDS_MORE = re.compile(r"openfast|fastfarm|\.\./shared|(?<![\w-])[A-Z]{3,}\b")
PAGES = [path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if path.exists()]
EXAMPLES = [
    path
    for path in sorted(ROOT.glob("examples/*.py"))
    if "# not run:" not in "".join(path.read_text().splitlines()[:20])
]


def steps(page):
    for excuse, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python" and not excuse:
            yield text
        elif language == "sh" and not excuse:
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith(("cosim ", "python examples/")):
                    words = shlex.split(line, comments=True)
                    if not NEEDS_MORE.search(" ".join(words)):
                        yield words


@pytest.fixture
def scored_s(tmp_path, monkeypatch):
    """Works in an empty folder, and cuts every run to 10 s of start-up and `scored_s[0]` more."""
    limit_s = [300]

    def shortened(*arguments):
        scenario = cosim.load_scenario(*arguments)
        duration_s = min(scenario.duration_s, 10 + limit_s[0])
        return cosim.load_scenario(scenario, {"startup_s": 10, "duration_s": duration_s})

    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(cosim.runner, "load_scenario", shortened)
    return limit_s


def exit_status(words, monkeypatch):
    monkeypatch.setattr(sys, "argv", words if words[0] == "cosim" else words[1:])
    try:
        main() if words[0] == "cosim" else runpy.run_path(words[1], run_name="__main__")
    except SystemExit as ended:
        return ended.code or 0
    return 0


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name
)
def test_a_pages_commands_work(page, scored_s, monkeypatch):
    todo, names = list(steps(page)), {"__name__": "__main__"}
    scores_a_log = any(step[:2] == ["cosim", "score"] for step in todo)
    for step in todo:
        is_command = step[:2] in (["cosim", "run"], ["cosim", "certify"])
        scored_s[0] = 4 if is_command and not (scores_a_log and "--out" in step) else 300
        if isinstance(step, str):
            exec(compile(step, page.name, "exec"), names)
        else:
            assert exit_status(step, monkeypatch) == 0, shlex.join(step)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs(example, scored_s, monkeypatch):
    assert exit_status(["python", str(example)], monkeypatch) == 0


def test_the_notebooks_slower_pitch_travels_less(scored_s):
    notebook, names = json.loads((ROOT / "examples/first_run.ipynb").read_text()), {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    default, gentler = (
        names[run].summary["loads"]["pitch_travel_deg"] for run in ("result", "gentler")
    )
    assert gentler["mean"] < default["mean"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_to_files(page):
    targets = re.findall(
        r"\]\((?!https?:)([^)#\s]+)", BLOCK.sub("", page.read_text(encoding="utf-8"))
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []
