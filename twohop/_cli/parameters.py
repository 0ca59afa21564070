"""Read a notebook's parameters, and turn text from the command line into values for them."""

import ast
import difflib
import math
from collections.abc import Mapping, Sequence
from typing import Any

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def defaults(notebook: Any) -> dict[str, Any]:
    """The names set in the cell tagged ``parameters``, with their values (None if not literal)."""
    tagged = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    found = {}
    for statement in ast.parse(tagged[0].source).body if tagged else ():
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ):
                try:
                    found[name] = ast.literal_eval(value)
                except ValueError:
                    found[name] = None
    return found


def assign(given: Mapping[str, str], notebooks: Sequence[Mapping[str, Any]]) -> list[dict]:
    """For each notebook's defaults, the values of those ``given`` parameters that it has."""
    known = sorted({name for notebook in notebooks for name in notebook} - {"out_dir"})
    for name in given:
        if name == "out_dir":
            raise ValueError("give the folder for the figures with --out, not as a parameter")
        if name not in known:
            hint = "".join(
                f" (did you mean {n}?)" for n in difflib.get_close_matches(name, known, 1)
            )
            listed = f"the known ones are {', '.join(known)}" if known else "there are none"
            raise ValueError(f"unknown parameter {name!r}{hint}; in the chosen notebooks {listed}")
    return [
        {
            name: convert(name, text, notebook[name])
            for name, text in given.items()
            if name in notebook
        }
        for notebook in notebooks
    ]


def convert(name: str, text: str, default: Any) -> Any:
    """``text`` as a value of the same kind as ``default``."""
    if isinstance(default, str):
        return text
    try:
        if isinstance(default, bool):
            return _TRUTH[text.strip().lower()]
        if isinstance(default, int | float):
            return _number(text, default)
        if isinstance(default, list | tuple):
            return _items(name, text, default)
        if isinstance(default, dict):
            return _plain(dict(ast.literal_eval(text)))
    except (ValueError, KeyError, SyntaxError, TypeError):
        kinds = {bool: "true or false", int: "a plain number", float: "a plain number"}
        kind = kinds.get(type(default), "a value of the same form")
        raise ValueError(
            f"parameter {name} is {default!r} by default, so it takes {kind}, not {text!r}"
        ) from None
    return _guess(text)


def _number(text: str, default: float) -> float:
    value = float(text)
    if math.isnan(value):
        raise ValueError
    if isinstance(default, int) and value.is_integer():
        return int(text) if text.isdecimal() else int(value)  # a long seed keeps every digit
    return value


def _items(name: str, text: str, default: Sequence[Any]) -> list:
    """A list from ``[1, 2]``, ``1,2`` or ``1``."""
    inner = text.strip()
    if inner[:1] + inner[-1:] in ("[]", "()"):
        inner = inner[1:-1]
    if any(mark in inner for mark in "[({'\""):
        return _plain(ast.literal_eval(f"[{inner}]"))
    like = default[0] if default else None
    return [convert(name, item.strip(), like) for item in inner.split(",") if item.strip()]


def _guess(text: str) -> Any:
    """For a default that has no kind: a literal if ``text`` is one, else the text."""
    if text.lower() in ("true", "false", "none", "inf"):
        return {"true": True, "false": False, "none": None, "inf": math.inf}[text.lower()]
    try:
        return _plain(ast.literal_eval(text))
    except (ValueError, SyntaxError, TypeError):
        return text


def _plain(value: Any) -> Any:
    """``value`` with lists for tuples, which papermill would pass as text."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
