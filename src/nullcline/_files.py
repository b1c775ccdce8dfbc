"""Reading users' files whatever their encoding, and writing without losing anything."""

from __future__ import annotations

import codecs
import os
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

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

_unfinished: set[Path] = set()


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


def _discard(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def discard_unfinished() -> None:
    """For a process that is about to end without unwinding."""
    for path in list(_unfinished):
        _discard(path)


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    path = folder / f".nullcline-{os.urandom(6).hex()}.part"
    _unfinished.add(path)
    try:
        yield path
    finally:
        _discard(path)
        _unfinished.remove(path)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with _scratch(Path(tempfile.gettempdir())) as folder:
        folder.mkdir(mode=0o700)
        yield folder


def _cannot_write(path: PathLike, error: OSError | ValueError) -> InputError:
    return InputError(
        f"Cannot write {path}: {getattr(error, 'strerror', None) or error}.",
        "Check that the folder exists and that no other program has the file open.",
    )


def is_stream(path: PathLike) -> bool:
    """Whether it is a device or a pipe, which is written into and cannot be read back."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def check_writable(path: PathLike) -> None:
    """Renaming would replace even a read-only file, so its permissions are looked at first."""
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        return
    except (OSError, ValueError) as error:
        raise _cannot_write(path, error) from None
    if stat.S_ISDIR(mode):
        raise InputError(f"Cannot write {path}: it is a folder.", "Choose another name.")
    if not (mode & 0o222 and os.access(path, os.W_OK)):
        raise InputError(
            f"Cannot write {path}: it is read-only.", "Choose another name, or make it writable."
        )


def copy_permissions(old: Path, new: Path) -> None:
    """Owner, group, mode and access lists, as far as the file system and our rights allow."""
    if not old.is_file():
        return
    status = old.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)


@contextmanager
def writing(path: PathLike) -> Iterator[BinaryIO]:
    """A file gets what is written only if the block succeeds. Links are followed."""
    check_writable(path)
    try:
        if is_stream(path):
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        with _scratch(target.parent) as scratch:
            with scratch.open("xb") as stream:
                copy_permissions(target, scratch)
                yield stream
            scratch.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_bytes(path: PathLike, content: bytes) -> None:
    with writing(path) as stream:
        stream.write(content)


def write_lines(path: PathLike, lines: Iterable[str]) -> None:
    with writing(path) as stream:
        stream.writelines(f"{line}\n".encode("utf-8", "replace") for line in lines)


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
