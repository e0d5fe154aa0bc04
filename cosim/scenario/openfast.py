"""The `[openfast]` section."""

from pathlib import Path

from reduced_models.documents import Record


class OpenFastSettings(Record):
    """The OpenFAST plants."""

    deck: Path | None = None
