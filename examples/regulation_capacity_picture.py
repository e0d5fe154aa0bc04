"""Draw the result of regulation_capacity.toml. It needs the extra 'plots'.

python examples/regulation_capacity_picture.py SWEEP_FOLDER PICTURE.png
"""
# not run: it needs the folder of a finished sweep

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

WIND, CAPACITY = "wind.mean_m_s", "market.capacity_mw"


def draw(folder):
    runs = pd.read_csv(folder / "sweep.csv")
    runs["lowest"] = runs.filter(like="_composite").min(axis=1)
    bids = runs.groupby([WIND, CAPACITY], as_index=False).agg(
        lowest=("lowest", "min"),
        passes=("passes_every_rule", "all"),
        given_up=("energy_given_up_percent", "mean"),
    )
    figure, panels = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
    titles = {"lowest": "Score under the strictest rule", "given_up": "Energy given up, %"}
    for panel, (column, title), form in zip(panels, titles.items(), (".2f", ".1f"), strict=True):
        for passes, fill, name in ((True, "#9bd8b5", "passes"), (False, "#e8ebef", "fails")):
            part = bids[bids["passes"] == passes]
            panel.scatter(part[WIND], part[CAPACITY], s=1100, c=fill, marker="s", label=name)
        for wind, capacity, value in bids[[WIND, CAPACITY, column]].to_numpy():
            panel.text(wind, capacity, format(value, form), ha="center", va="center")
        panel.set(title=title, xlabel="Mean wind, m/s", xticks=bids[WIND].unique())
        panel.margins(0.12)
    panels[0].set(ylabel="Capacity offered, ± MW", yticks=bids[CAPACITY].unique())
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right", markerscale=0.4)
    return figure


if __name__ == "__main__":
    draw(Path(sys.argv[1])).savefig(sys.argv[2], dpi=100)
