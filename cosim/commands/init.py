"""`cosim init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from reduced_models.errors import InputError


def init(
    file: Annotated[
        Path, Argument(metavar="[FILE]", help="The file to write, or - to print it.")
    ] = Path("scenario.toml"),
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a scenario to edit, with every key, its default and a comment on it."""
    from cosim.scenario.reference import commented_scenario

    if str(file) == "-":
        print(commented_scenario("scenario"), end="")
        return
    if file.is_dir():
        file /= "scenario.toml"
    if file.exists() and not force:
        raise InputError(f"{file}: it exists; give another name, or --force to replace it")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(commented_scenario(file.stem), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    print(f"Wrote {file}. Edit it, then give it to `cosim run`.")
