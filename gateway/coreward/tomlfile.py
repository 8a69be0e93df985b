"""TOML files as people save them, checked against a typed structure."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from coreward.errors import InputError
from coreward.text import read_document

T = TypeVar("T")
MAX_NESTING = 16

# What a web page or word processor adds. Strings and comments match first, and so are left as they are.
_PASTED = re.compile(
    r"""(?P<kept>\"{3}(?s:\\.|[^\\])*?(?:\"{3,5}|\Z)|'{3}(?s:.)*?(?:'{3,5}|\Z)"""
    r"""|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?|\#.*)"""
    r"|[“„](?P<quoted>[^“”„\n]*+)[”“]|^```.*|[^\S\n]|\u200b",
    re.MULTILINE,
)
_HINTS = {
    "\ufffd": "it is in a legacy code page; save the file as UTF-8",
    r'"[^"]*\\': "put a Windows path in single quotes",
    r"=\s*-?\d+,\d": "write decimals with a point",
    r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "write true or false",
    r"=\s*-?[\d.]+ ?[^\d\s#,.:\]}]": "leave the unit out",
    r"=\s*[^\W\d]": "put text in quotes",
}


def load_toml(path: Path, kind: type[T], version: int = 1) -> T:
    """Read `path` as `kind`. Its optional `version` key may not be newer than `version`."""
    data = _parse(read_document(path), path)
    for key, value in _leaves(data, path):
        if isinstance(value, str) and "\ufffd" in value + key:
            raise InputError(f"{path}: `{key}` is in a legacy code page; save the file as UTF-8")
        if isinstance(value, float) and value - value != 0:
            raise InputError(f"{path}: `{key}` is {value}; give a finite number")
    if isinstance(found := data.get("version"), int) and found > version:
        raise InputError(f"{path}: format version {found} is newer than {version}; upgrade Coreward")
    keys = _keys(kind)
    _respell(data, keys)
    try:
        return msgspec.convert(data, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: {_explain(str(error), keys)}") from None


def toml_value(value: object) -> str:
    """A string, number, boolean or list of them, as TOML writes it."""
    return msgspec.json.encode(value).decode().replace("\x7f", "\\u007f")


def _parse(text: str, path: Path) -> dict[str, Any]:
    def plain(found: re.Match[str]) -> str:
        return found["kept"] or (" " if found["quoted"] is None else toml_value(found["quoted"]))

    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_PASTED.sub(plain, text))
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1][:500] if at else text[-500:].rpartition("\n")[2]
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise InputError(f"{path}: nested deeper than {MAX_NESTING} levels") from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits; is it the right file?") from None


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


def _keys(kind: type) -> dict[str, list[Any]]:
    """Every key of the structure, and the values that it is limited to, if it is."""
    keys: dict[str, list[Any]] = {}
    for schema in msgspec.json.schema_components([kind])[1].values():
        for key, about in schema.get("properties", {}).items():
            options = about.get("anyOf", [about])
            keys[key] = keys.get(key, []) + [value for one in options for value in one.get("enum", ())]
    return keys


def _respell(node: Any, keys: dict[str, list[Any]]) -> None:
    """`Slab` can only mean `slab`."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list):
            _respell(value, keys)
        elif isinstance(value, str) and (choices := keys.get(str(key))):
            plain = unicodedata.normalize("NFKC", value).lower().strip(" .")
            node[key] = next((one for one in choices if str(one).lower() == plain), value)


def _explain(message: str, keys: dict[str, list[Any]]) -> str:
    message = message.replace("`$.", "`").replace("Object contains unknown field", "unknown key")
    message = message.replace("Object missing required field", "missing key")
    if unknown := re.search(r"unknown key `(.*?)`", message):
        if close := difflib.get_close_matches(unknown[1].lower(), keys.keys() - {unknown[1]}, n=1):
            return f"{message}; did you mean `{close[0]}`?"
    elif (wrong := re.match(r"Invalid enum value .*\b(\w+)`$", message)) and keys.get(wrong[1]):
        return f"{message}; use one of {', '.join(map(str, keys[wrong[1]]))}"
    return message
