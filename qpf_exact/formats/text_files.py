"""Text files in whatever encoding, and with whatever line ends, they were saved; and writing files."""

import codecs
import os
import warnings
from pathlib import Path

from qpf_exact.errors import InputError, LimitError, QpfWarning

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_INVISIBLE = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " "}


def read_text(path: FilePath, most_megabytes: int) -> str:
    """The file's text, with plain line ends and spaces."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a path is needed, not {type(path).__name__}")
    try:
        with open(path, "rb") as file:
            data = file.read(most_megabytes * 10**6 + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > most_megabytes * 10**6:
        raise LimitError(f"{path} is larger than the limit of {most_megabytes} MB")
    text = _decode(data, path)
    for old, new in _INVISIBLE.items():
        text = text.replace(old, new)
    return text


def write_text(path: FilePath, text: str) -> None:
    write_file(path, f"{text}\n".encode(errors="backslashreplace"))


def write_file(path: FilePath, data: bytes) -> None:
    """An existing file is replaced only by a complete new one."""
    given, target = Path(path), Path(os.path.realpath(path))
    is_replaceable = given.is_file() or not given.exists()  # a pipe or a device is not
    draft = target.with_name(f".{target.name}.{os.getpid()}.part") if is_replaceable else given
    try:
        draft.write_bytes(data)
        if is_replaceable:
            draft.replace(target)
    except OSError as error:
        if is_replaceable:
            draft.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _decode(data: bytes, path: FilePath) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:  # UTF-16 with no mark: its ASCII characters have a zero byte
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
        if 4 * data.count(0) < len(data):
            raise InputError(f"{path} is not a text file; save it as UTF-8 text or CSV")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path} is damaged or not a text file: byte {error.start} is no {encoding}"
            ) from None
        line = data.count(b"\n", 0, error.start) + 1
        warnings.warn(f"{path}, line {line}: not UTF-8, so read as Windows-1252", QpfWarning, stacklevel=2)
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as UTF-8 text or CSV")
    return text
