"""The options that `validate`, `tune` and `sweep` share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Out = Annotated[
    Path, Option(metavar="DIR", help="The study's folder. The same command resumes it.")
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Simulations at a time. Else one for each core.")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on a Dask cluster, as tcp://HOST:8786. Extra: tune."),
]
