"""Follow docs/tutorial.md at full length in FOLDER, and draw its pictures into docs/images/.

    python benchmarks/tutorial_pictures.py FOLDER

If FOLDER exists, its runs are drawn as they are. This needs the extra `dev`, and Chromium.
"""

import argparse
import io
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image
from playwright.sync_api import sync_playwright

import cosim

DOCS = Path(__file__).parents[1] / "docs"


def follow_tutorial(folder):
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"^```sh\n(.*?)^```$", text, re.M | re.S))
    folder.mkdir(parents=True)
    subprocess.run(["sh", "-ec", script], cwd=folder, check=True)


def save(png, name):
    """With a palette, which keeps the file small."""
    picture = Image.open(io.BytesIO(png)).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    picture.save(DOCS / "images" / f"tutorial-{name}.png", optimize=True)


def minutes(result, table):
    return (table.time_s - result.scenario.startup_s) / 60


def draw_power(axes, result):
    farm, time = result.farm, minutes(result, result.farm)
    axes.plot(time, farm.available_w / 1e6, color="tab:green", label="Available in the wind")
    axes.plot(time, farm.setpoint_w / 1e6, color="tab:orange", linewidth=3, label="Asked for")
    axes.plot(time, farm.power_w / 1e6, color="black", linewidth=0.8, label="Delivered")
    axes.set_ylabel("Farm power (MW)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def draw_speeds(axes, result):
    for _, turbine in result.turbines.groupby("turbine"):
        axes.plot(minutes(result, turbine), turbine.rotor_rpm, linewidth=0.7)
    axes.set_ylabel("Rotor speeds (rpm)")


def draw_frequency(axes, result):
    axes.plot(minutes(result, result.farm), result.farm.frequency_hz)
    axes.set_ylabel("Frequency (Hz)")


def chart(result, draw_below):
    figure, (above, below) = plt.subplots(
        2, sharex=True, figsize=(8, 4.2), height_ratios=(3, 2), layout="constrained"
    )
    draw_power(above, result)
    draw_below(below, result)
    below.set(xlabel="Minutes after the start-up", xlim=(0, minutes(result, result.farm).max()))
    png = io.BytesIO()
    figure.savefig(png, dpi=100)
    return png.getvalue()


def farm_map(report):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 800})
        page.goto(report.resolve().as_uri())
        return page.locator("#map .map").screenshot()


def main():
    arguments = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    arguments.add_argument("folder", type=Path)
    folder = arguments.parse_args().folder
    if not folder.exists():
        follow_tutorial(folder)
    save(chart(cosim.Result(folder / "first"), draw_speeds), "first")
    save(farm_map(folder / "layout" / "report.html"), "map")
    save(chart(cosim.Result(folder / "market"), draw_frequency), "market")


if __name__ == "__main__":
    main()
