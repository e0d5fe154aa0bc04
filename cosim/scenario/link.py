"""The `[link]` section."""

from reduced_models.documents import Record


class LinkSettings(Record):
    """The messages between the processes."""
