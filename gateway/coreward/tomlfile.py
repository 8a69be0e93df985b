"""TOML files as people save them, checked against a typed structure."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from coreward.errors import InputError
from coreward.text import read_document

T = TypeVar("T")
MAX_NESTING = 16


def load_toml(path: Path, kind: type[T], version: int = 1) -> T:
    """Read `path` as `kind`. Its optional `version` key may not be newer than `version`."""
    try:
        data = tomllib.loads(read_document(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: nested deeper than {MAX_NESTING} levels") from None
    for key, value in _leaves(data, path):
        if isinstance(value, str) and "\ufffd" in value + key:
            raise InputError(f"{path}: `{key}` is in a legacy code page; save the file as UTF-8")
        if isinstance(value, float) and value - value != 0:
            raise InputError(f"{path}: `{key}` is {value}; give a finite number")
    if isinstance(found := data.get("version"), int) and found > version:
        raise InputError(f"{path}: format version {found} is newer than {version}; upgrade Coreward")
    try:
        return msgspec.convert(data, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: {_explain(str(error), kind)}") from None


def toml_value(value: object) -> str:
    """A string, number, boolean or list of them, as TOML writes it."""
    return msgspec.json.encode(value).decode().replace("\x7f", "\\u007f")


def _leaves(node: Any, path: Path, key: str = "", depth: int = 0) -> Iterator[tuple[str, object]]:
    if depth > MAX_NESTING:
        raise InputError(f"{path}: nested deeper than {MAX_NESTING} levels")
    if isinstance(node, dict):
        for name, child in node.items():
            yield f"{key}.{name}".lstrip("."), name
            yield from _leaves(child, path, f"{key}.{name}".lstrip("."), depth + 1)
    elif isinstance(node, list):
        for child in node:
            yield from _leaves(child, path, key, depth + 1)
    else:
        yield key, node


def _explain(message: str, kind: type) -> str:
    message = message.replace("`$.", "`").replace("Object contains unknown field", "unknown key")
    message = message.replace("Object missing required field", "missing key")
    if unknown := re.search(r"unknown key `(.*?)`", message):
        _, schemas = msgspec.json.schema_components([kind])
        known = {key for schema in schemas.values() for key in schema.get("properties", ())} - {unknown[1]}
        if close := difflib.get_close_matches(unknown[1].lower(), known, n=1):
            return f"{message}; did you mean `{close[0]}`?"
    return message
