"""The text of a model file, laid out for people to edit."""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from qpf_exact.errors import LimitError
from qpf_exact.formats.read.documents import ModelDocument
from qpf_exact.formats.read.model_files import MOST_MEGABYTES
from qpf_exact.formats.read.model_toml.reader import FORMAT_VERSION
from qpf_exact.formats.read.model_toml.top_keys import KEYS
from qpf_exact.formats.tables import printable

_WIDTH = 100
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_BARE_NUMBER = re.compile(r"(?!-0$)-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?")
_TABLES = ("parameters", "moment", "lattice")


def document_text(document: ModelDocument) -> str:
    """Return the TOML of a document, with no final line end.

    >>> print(document_text(ModelDocument({"parameters": {"J": "0.5"}, "terms": [{"operator": "J*Sz[0]"}]})))
    format_version = 1
    <BLANKLINE>
    [parameters]
    J = 0.5
    <BLANKLINE>
    [[terms]]
    operator = "J*Sz[0]"
    """
    table = {key: value for key, value in document.table.items() if value not in ([], {})}
    table["format_version"] = FORMAT_VERSION
    headed = [key for key in _TABLES if isinstance(table.get(key), dict)]
    lines = [f"# {line}" for text in document.preamble for line in textwrap.wrap(printable(text), _WIDTH - 2)]
    lines += _entries({key: table[key] for key in KEYS if key in table and key not in (*headed, "terms")}, {})
    for key in headed:
        lines += ["", f"[{key}]", *_entries(table[key], document.notes if key == "parameters" else {})]
    for term in table["terms"]:
        lines += ["", "[[terms]]", *_entries(term, {})]
    text = "\n".join(lines)
    if len(text.encode()) >= MOST_MEGABYTES * 10**6:
        raise LimitError(f"the model file would be larger than the {MOST_MEGABYTES} MB that can be read back")
    return text


def _entries(table: Mapping[str, Any], notes: Mapping[str, str]) -> list[str]:
    lines = {key: _entry(key, value) for key, value in table.items()}
    width = max((len(lines[key]) for key in lines if key in notes), default=0)
    return [
        f"{line:{width}}  # {printable(notes[key])}" if key in notes else line for key, line in lines.items()
    ]


def _entry(key: str, value: Any) -> str:
    line = f"{_key(key)} = {_value(value)}"
    is_table = key in ("bonds", "matrix") and isinstance(value, list) and isinstance(value[0], list)
    if not isinstance(value, list) or (len(line) <= _WIDTH and not is_table):
        return line
    rows: list[str] = []
    for text in map(_value, value):
        if rows and key in ("sites", "weights", "spin", "symbols") and len(rows[-1]) + len(text) + 2 < _WIDTH:
            rows[-1] += f" {text},"
        else:
            rows.append(f"    {text},")
    return "\n".join([f"{_key(key)} = [", *rows, "]"])


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _string(key)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_value(entry)}" for key, entry in value.items()) + "}"
    return str(value) if _BARE_NUMBER.fullmatch(str(value)) else _string(str(value))


def _string(text: str) -> str:
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in quoted)
