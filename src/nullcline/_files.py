"""Reading users' files whatever their encoding, and writing without losing anything."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nullcline.errors import InputError, suggest

PathLike = str | os.PathLike[str]

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOCUMENT_SIGNATURES = {
    b"%PDF": "a PDF",
    b"PK\x03\x04": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "an old Word or Excel file",
    b"{\\rtf": "a rich-text file",
}


def read_bytes(path: PathLike, limit: int) -> bytes:
    path = Path(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except FileNotFoundError:
        beside = [entry.name for entry in path.parent.glob(f"*{path.suffix}*")][:500]
        hint = suggest(path.name, beside)
        fix = hint if hint.startswith("Did") else "Check the name and the folder."
        raise InputError(f"There is no file {path}.", fix) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}.", "Give a readable file.") from None
    if len(data) > limit:
        raise InputError(
            f"{path} is larger than the limit of {limit // 1_000_000} MB.",
            "Check that it is the file you meant.",
        )
    return data


def decode(data: bytes, name: str) -> str:
    """Text from bytes: by the byte-order mark, else UTF-16 or UTF-8, else Windows-1252."""
    for signature, kind in _DOCUMENT_SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(
                f"{name} is {kind}, not plain text.",
                "Copy its text into Notepad or another plain-text editor and save that.",
            )
    encodings = [encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) * 5 > len(data):
        encodings = ["utf-16-be" if data[0::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{name} is not text in a known encoding.", "Save it as UTF-8.")


def read_text(path: PathLike, limit: int) -> str:
    return decode(read_bytes(path, limit), str(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    target = Path(path).resolve()
    scratch = target.with_name(f".{target.stem[:80]}.{os.getpid()}.part{target.suffix}")
    try:
        scratch.touch()
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}.",
            "Check that the folder exists and that no other program has the file open.",
        ) from None
    finally:
        if scratch.is_file():
            scratch.unlink()


def write_bytes(path: PathLike, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def ending_of(path: PathLike, allowed: tuple[str, ...]) -> str:
    ending = Path(path).suffix.lower()
    if ending not in allowed:
        raise InputError(
            f"The ending of {path} picks the format, and this result has no such format.",
            f"End the name with one of: {', '.join(allowed)}.",
        )
    return ending
