"""From a path to text: folders, standard input, a limit on size, encodings and line ends."""

import codecs
import re
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from edgechain.inputs.errors import InputError

MAX_BYTES = 256 * 2**20
UNDECODED = "\ufdd0"
"""A noncharacter, in place of bytes that are not text. As for kubectl, they do no harm in a comment."""

_SUFFIXES = (".yaml", ".yml", ".json")
_MARKS = {  # UTF-32 comes first, because its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# A mark after the first counts only before what a file can begin with, and so not in the midst of a pasted word.
_OPENING = re.compile(r"\ufeff|\s|$|[-#%{\[]|[A-Za-z]+:")
_MAX_JOINED = 100_000


def files_of(path: str | Path) -> list[str]:
    """A folder stands for the manifests directly in it, in order of name, as it does for kubectl."""
    if path == "":
        raise InputError(["the name of a file is empty"])
    try:
        if str(path) == "-" or not Path(path).is_dir():
            return [str(path)]
        files = [file for file in Path(path).iterdir() if file.suffix.lower() in _SUFFIXES and not file.is_dir()]
    except OSError as error:
        raise InputError([f"{path}: cannot be read: {error.strerror}"]) from None
    # Editors' lock files and macOS's resource forks are hidden, and have the ending of the file that they are about.
    if shown := sorted(str(file) for file in files if not file.name.startswith((".#", "._"))):
        return shown
    raise InputError([f"{path}: the folder has no {', '.join(_SUFFIXES)} file"])


def label_of(file: str) -> str:
    return "standard input" if file == "-" else file


def texts_of(file: str) -> list[str]:
    """The text of a file, or of standard input for `-`. Files that were concatenated with their marks come apart."""
    if file == "-" and sys.stdin is None:
        raise InputError([f"{label_of(file)}: is closed"])
    try:
        with nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb") as stream:
            raw = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError([f"{label_of(file)}: cannot be read: {error.strerror}"]) from None
    if len(raw) > MAX_BYTES:
        raise InputError([f"{label_of(file)}: is larger than {MAX_BYTES >> 20} MiB; split it into several files"])
    return [_decoded(part, encoding) for part, encoding in _joined(raw)]


def _joined(raw: bytes) -> Iterator[tuple[bytes, str]]:
    """Each of the files that went into `raw`, with its encoding."""
    start, encoding = 0, _unmarked(raw)
    for at in _marks_in(raw):
        mark, marked = next(pair for pair in _MARKS.items() if raw.startswith(pair[0], at))
        is_aligned = at >= start and (at - start) % len("a".encode(encoding)) == 0
        opening = raw[at + len(mark) : at + 128].decode(marked, "replace")
        if at == start or (is_aligned and _OPENING.match(opening)):
            yield raw[start:at], encoding
            start, encoding = at + len(mark), marked
    yield raw[start:], encoding


def _marks_in(raw: bytes) -> list[int]:
    found: set[int] = set()
    for mark in (mark for mark in _MARKS if max(mark) in raw):  # one byte is found far faster than several
        at = -1
        while len(found) < _MAX_JOINED and (at := raw.find(mark, at + 1)) >= 0:
            found.add(at)
    return sorted(found)


def _unmarked(raw: bytes) -> str:
    """A manifest begins with ASCII, so the zeros in its first bytes give the encoding away."""
    zeros = "".join("x" if byte else "0" for byte in raw[:4])
    return {"000x": "utf-32-be", "x000": "utf-32-le", "0x0x": "utf-16-be", "x0x0": "utf-16-le"}.get(zeros, "utf-8")


def _decoded(raw: bytes, encoding: str) -> str:
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode(encoding, "replace").replace("\ufffd", UNDECODED)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
