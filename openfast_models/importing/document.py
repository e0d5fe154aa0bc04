"""A TOML document in which each value names its source."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import tomli_w

from openfast_models.deck.input_file import InputFile
from openfast_models.importing.text import number

Document = dict[str, Any]
"""Its leaves are `Sourced`. Its branches are documents, or lists of them."""
_DIGITS = 7


@dataclass(frozen=True)
class Sourced:
    value: Any
    source: str = ""


def cite(file: InputFile, *names: str) -> str:
    return f"{file.path.name}: {', '.join(names)}" if names else file.path.name


def setting(file: InputFile, name: str, factor: float = 1.0) -> Sourced:
    return Sourced(factor * number(file, name), cite(file, name))


def plain(node: Any) -> Any:
    """Without the sources, and rounded as it will be written."""
    if isinstance(node, Sourced):
        return plain(node.value)
    if isinstance(node, dict):
        return {key: plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple | np.ndarray):
        return [plain(value) for value in node]
    return float(f"{node:.{_DIGITS}g}") + 0.0 if isinstance(node, float) else node


def _written(value: Any, outermost: bool = True) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_written(v, False)}' for key, v in value.items())} }}"
    if isinstance(value, list):
        items = [_written(item, False) for item in value]
        if outermost and value and isinstance(value[0], list | dict):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    if isinstance(value, float):
        return f"{value:.{_DIGITS}g}"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")


def comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else "?" for letter in text)


def as_toml(document: Document, name: str = "") -> str:
    text = ""
    for key, leaf in document.items():
        if isinstance(leaf, Sourced):
            first, newline, rest = f"{key} = {_written(plain(leaf))}".partition("\n")
            text += f"{first}{'  ' + comment(leaf.source) if leaf.source else ''}{newline}{rest}\n"
    for key, branch in document.items():
        if isinstance(branch, dict):
            text += f"\n[{name}{key}]\n{as_toml(branch, f'{name}{key}.')}"
        elif isinstance(branch, list):
            text += "".join(f"\n[[{name}{key}]]\n{as_toml(table)}" for table in branch)
    return text
