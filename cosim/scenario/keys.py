"""The scenario's keys in the dotted form that `--set` takes."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from cosim.scenario.schema import Scenario


def _walk(schema: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in schema.model_fields.items():
        yield prefix + name, field
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _walk(field.annotation, f"{prefix}{name}.")


_FIELDS = dict(_walk(Scenario))
SECTIONS = {key.rpartition(".")[0] for key in _FIELDS} - {""}
KEYS = {key: field for key, field in _FIELDS.items() if key not in SECTIONS}


def flatten(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """{"farm": {"rows": 2}} as {"farm.rows": 2}."""
    flat = {}
    for name, value in tables.items():
        key = prefix + name
        table = value.model_dump() if isinstance(value, BaseModel) else value
        if key not in KEYS and isinstance(table, Mapping):
            flat.update(flatten(table, f"{key}."))
        else:
            flat[key] = value
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for key, value in flat.items():
        *sections, name = key.split(".")
        table = tables
        for section in sections:
            table = table.setdefault(section, {})
        table[name] = value
    return tables
