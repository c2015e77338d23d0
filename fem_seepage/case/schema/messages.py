"""Validation errors, reworded to name the key, the value and the fix."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from fem_seepage.case.schema.base import KeyProblem
from fem_seepage.case.schema.functions import describe
from fem_seepage.case.schema.keys import entry_names
from fem_seepage.errors import suggest
from fem_seepage.extending import Boundary, Source

_ABSENT = object()
_MOST = 8
_TABLE = "expected a table of keys and values"
_WORDING = {
    "missing": "missing. Add it to the case",
    "greater_than": "must be more than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:.10g}",
    "too_short": "has too few entries. Give at least {min_length}",
    "string_type": "expected text in quotes",
    "string_too_short": "must not be empty",
    "bool_parsing": "expected true or false",
    "int_from_float": "expected a whole number",
    "list_type": "expected a list in square brackets (or a heading with double brackets, like [[soil]])",
    "dict_type": _TABLE,
    "model_type": _TABLE,
    "model_attributes_type": _TABLE,
}


def explain(error: ValidationError, tables: Mapping[str, Any], within: Sequence[str] = ()) -> str:
    lines = []
    for problem in error.errors()[:_MOST]:
        extra, advice = _advice(problem)
        key, value = _follow(tables, [*within, *problem["loc"]], extra)
        shown = "" if value is _ABSENT or value is None or isinstance(value, dict) else f" = {_as_toml(value)}"
        lines.append(f"{key}{shown}: {advice}{'' if advice[-1] in '.?' or ' pip install ' in advice else '.'}")
    return "\n".join(lines)


def _advice(problem: Mapping[str, Any]) -> tuple[list[str], str]:
    """Any further steps to the key at fault, and what to say about it."""
    context, kind = problem.get("ctx", {}), problem["type"]
    cause = context.get("error")
    if isinstance(cause, KeyProblem):
        return cause.key.split("."), str(cause)
    if cause is not None:
        return [], str(cause)
    if kind == "union_tag_invalid":
        known = context["expected_tags"].split("'")[1::2]
        return [context["discriminator"].strip("'")], f"not known. {suggest(context['tag'], known)}"
    if kind == "union_tag_not_found":
        return [context["discriminator"].strip("'")], _WORDING["missing"]
    if kind == "literal_error":
        return [], f"not known. {suggest(str(problem['input']), context['expected'].split(chr(39))[1::2])}"
    return [], _WORDING[kind].format(**context) if kind in _WORDING else problem["msg"]


def _follow(tables: Mapping[str, Any], steps: list[str | int], extra: list[str]) -> tuple[str, Any]:
    """The dotted key that the steps spell, and the value that the user wrote there."""
    names: list[str] = []
    value: Any = tables
    tag = None
    for position, step in enumerate([*steps, *extra]):
        if step == tag and position < len(steps):
            tag = None  # pydantic lists the kind of a table as if it were a key
            continue
        if isinstance(value, list | tuple) and str(step).isdigit() and int(step) < len(value):
            names.append(entry_names(value)[int(step)])
            value = value[int(step)]
        else:
            value = value.get(step, _ABSENT) if isinstance(value, Mapping) else _ABSENT
            names.append(str(step))
        tagged = isinstance(value, dict) and names != ["model"]
        tag = value.get("kind", value.get("type")) if tagged else None
    return ".".join(names), value


def _as_toml(value: object) -> str:
    if callable(value) or hasattr(value, "saturation") or isinstance(value, Boundary | Source):
        return describe(value)
    text = json.dumps(value, ensure_ascii=False, default=str).replace("NaN", "nan").replace("Infinity", "inf")
    return text if len(text) <= 80 else text[:77] + "..."
