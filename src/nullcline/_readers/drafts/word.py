"""Takes a Word document apart. Pandoc reads it, and each paragraph becomes a line of text."""

from __future__ import annotations

import io
import json
import re
import subprocess
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace

from nullcline import _limits
from nullcline._files import PathLike, read_bytes
from nullcline._formulas.source import Source
from nullcline._notation.messages import Message
from nullcline._notation.places import places_text
from nullcline._readers.drafts.markdown import pipe_tables
from nullcline._readers.drafts.parts import Draft
from nullcline.errors import InputError, Place

_PICTURE = "[picture]"
_SECONDS = 120
_SAVE_AGAIN = "Open it in Word, remove any password, and save it again as .docx."
_AS_TEXT = str.maketrans({"$": "＄", "\\": "＼", "|": "¦"})


class _WordSource(Source):
    """Word shows no line numbers, so a place is a paragraph counted from its heading."""

    def place(self, offset: int) -> Place:
        place = super().place(offset)
        above = ("\n" + self.text[: offset - place.column + 1]).rpartition("\n# ")
        lines = above[2].splitlines()
        count = sum(line not in ("", "|-|") for line in lines) + (not above[1])
        heading = lines[0][:50].strip() if above[1] else ""
        return replace(place, line=count, unit="paragraph", section=heading)


def _pandoc() -> str:
    try:
        import pypandoc  # type: ignore[import-untyped]

        return str(pypandoc.get_pandoc_path())
    except (ImportError, OSError):
        raise InputError(
            "Reading a Word file needs the package pypandoc-binary, which is not installed.",
            "Run: pip install pypandoc-binary",
        ) from None


def _document_xml(data: bytes, name: str) -> bytes:
    """The main part, once the whole archive is known to unpack to a sane size."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            if size <= _limits.WORD_UNPACKED_BYTES:
                if archive.testzip():
                    raise zipfile.BadZipFile
                main = [n for n in archive.namelist() if re.fullmatch(r"word/document\d*\.xml", n)]
                return archive.read(main[0])
    except (zipfile.BadZipFile, zlib.error, IndexError, RuntimeError, EOFError, ValueError):
        raise InputError(f"{name} is damaged, or is not a Word document.", _SAVE_AGAIN) from None
    raise InputError(
        f"{name} unpacks to more than the limit of {_limits.WORD_UNPACKED_BYTES // 10**6} MB.",
        "Copy the chapter with the model into a new document.",
    )


def _inline(node: object) -> str:
    """The text of a part of Pandoc's tree, with equations between dollars."""
    match node:
        case {"t": "Str", "c": str(text)} | {"t": "Code" | "CodeBlock", "c": [_, str(text)]}:
            return " ".join(text.translate(_AS_TEXT).split())
        case {"t": "Space" | "SoftBreak" | "LineBreak"}:
            return " "
        case {"t": "Math", "c": [_, str(latex)]}:
            # Word numbers an equation by #(1) at its end.
            latex = re.sub(r"\\#\s*(?:\\left)?\([^()]*\)|\\\$", " ", latex)
            latex = re.sub(r"\{(\\[a-z]+\{[^{}]*\})\}(?=[_^])", r"\1", latex)  # {\dot{S}}_h
            return f"${' '.join(latex.split())} $"
        case {"t": "Subscript" | "Superscript" as level, "c": inside}:
            return f"{'_' if level == 'Subscript' else '^'}{{{_inline(inside)}}}"
        case {"t": "Image"}:
            return _PICTURE
        case {"t": "Strikeout"}:
            return ""
        case {"t": "Para" | "Plain" | "Note", "c": inside}:
            return f" {_inline(inside)} "
        case {"c": inside}:
            return _inline(inside)
        case list():
            return "".join(map(_inline, node))
    return ""


def _lines(node: object) -> Iterator[str]:
    match node:
        case {"t": "Header", "c": [_, _, words]}:
            yield f"# {_inline(words)}"
        case {"t": "Para" | "Plain" | "CodeBlock" | "LineBlock"}:
            yield _inline(node).strip().lstrip("#")
        case {"t": "Table", "c": [_, caption, _, [_, head], bodies, [_, foot]]}:
            yield from _lines(caption)
            yield from ("", "|-|")
            for _, cells in [*head, *(row for b in bodies for row in b[2] + b[3]), *foot]:
                yield "|" + "".join(_inline(cell[4]) + "|" * min(cell[3], 63) for cell in cells)
            yield ""
        case {"c": inside}:
            yield from _lines(inside)
        case list():
            for item in node:
                yield from _lines(item)


def word_draft(path: PathLike) -> Draft:
    name, pandoc = str(path), _pandoc()
    data = read_bytes(path, _limits.WORD_BYTES)
    xml = _document_xml(data, name)
    command = [pandoc, "+RTS", "-M2g", "-RTS", "--from", "docx", "--to", "json"]
    try:
        run = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=True)
        text = "\n".join(_lines(json.loads(run.stdout)["blocks"]))
    except (subprocess.SubprocessError, OSError, ValueError, RecursionError):
        raise InputError(f"Pandoc could not read {name}.", _SAVE_AGAIN) from None
    if len(text) > _limits.TEXT_BYTES:
        raise InputError(
            f"{name} is longer than the limit of {_limits.TEXT_BYTES} characters.",
            "Copy the chapter with the model into a new document.",
        )
    whole = _WordSource(text, name).whole()
    draft = Draft(whole, tables=list(pipe_tables(whole)))
    draft.add_text(whole, plain_lines=False)
    if pictures := [whole.place(m.start()) for m in re.finditer(re.escape(_PICTURE), whole.text)]:
        draft.notes.append(
            Message(
                "Pictures were not read, nor any equation in them: {places}.",
                places=places_text(pictures),
            )
        )
    if old := len(re.findall(rb'ProgID="(?:Equation|MathType)', xml)):
        draft.notes.append(
            Message(
                "Objects of MathType or the old Equation Editor cannot be read ({count} here). "
                "Convert them to Word's own equations, or retype them with Insert > Equation.",
                count=old,
            )
        )
    # What stands in a fallback repeats the content before it.
    present = re.findall(rb"<m:oMath[ >]", re.sub(rb"(?s)<mc:Fallback.*?</mc:Fallback>", b"", xml))
    if (lost := len(present) - run.stdout.count(b'"t":"Math"')) > 0:
        draft.notes.append(
            Message(
                "Some equations could not be taken out of the document ({count} here). If they "
                "stand in text boxes, move them into the text.",
                count=lost,
            )
        )
    return draft
