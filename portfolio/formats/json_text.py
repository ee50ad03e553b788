"""JSON that people can read and compare."""

import json

_LEVELS_SPREAD_OUT = 2
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def json_text(document: object) -> str:
    """``document`` with a line for each top-level key, and for each item under it that is a table."""
    return _spread(document, 0) + "\n"


def json_line(document: object) -> str:
    return _encode(document) + "\n"


def _spread(value: object, level: int) -> str:
    if level >= _LEVELS_SPREAD_OUT or not value:
        return _encode(value)
    if isinstance(value, dict):
        items = [f"{_encode(str(key))}: {_spread(item, level + 1)}" for key, item in value.items()]
        opening, closing = "{}"
    elif isinstance(value, list | tuple) and isinstance(value[0], dict):
        items = [_encode(item) for item in value]
        opening, closing = "[]"
    else:
        return _encode(value)
    margin = "\n" + "  " * level
    return f"{opening}{margin}  " + f",{margin}  ".join(items) + margin + closing
