"""Gets the text of a source, and hands it to the reader of its format."""

import re
from collections.abc import Callable
from pathlib import Path

from edgechain.api.fields import suggestion
from edgechain.inputs.errors import InputError
from edgechain.inputs.files import UNDECODED, texts_of
from edgechain.inputs.topology.graphs import read_gml, read_graphml, read_json, read_node_link, read_rocketfuel
from edgechain.inputs.topology.sketch import Sketch
from edgechain.inputs.topology.table import read_table

_MAX_BYTES = 8 * 2**20
_READERS: dict[str, Callable[[str], Sketch]] = {
    ".csv": read_table,
    ".tsv": read_table,
    ".graphml": read_graphml,
    ".gml": read_gml,
    ".json": read_json,
    ".latencies": read_rocketfuel,
    ".intra": read_rocketfuel,
}
_NOT_TEXT = {
    b"PK\x03\x04": "is a workbook or a zip archive; save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "is compressed; unpack it with gunzip",
}


def _is_topohub_name(source: str) -> bool:
    return bool(re.fullmatch(r"[\w-]+(/[\w-]+)+", source)) and not Path(source).exists()


def name_of(source: str) -> str:
    """What to call the network. Standard input has no name."""
    return source.partition("/")[2] if _is_topohub_name(source) else "" if source == "-" else Path(source).stem


def sketch_of(source: str) -> Sketch:
    try:
        if _is_topohub_name(source):
            return _from_topohub(source)
        text, guess = _text(source)
        sketch = (_READERS.get(Path(source).suffix.lower()) or _reader_by_content(text))(text)
    except OSError as error:
        raise InputError([f"cannot be read: {error.strerror}"]) from None
    except RecursionError:
        raise InputError(["is nested too deeply"]) from None
    sketch.guesses[:0] = [guess] if guess else []
    return sketch


def _from_topohub(name: str) -> Sketch:
    try:
        import topohub
    except ImportError:
        raise InputError(["is no file, and names of topologies need topohub: pip install 'edgechain[bench]'"]) from None
    try:
        return read_node_link(topohub.get(name))
    except KeyError:
        data = Path(topohub.__file__).with_name("data")
        hint = suggestion(name, (file.relative_to(data).with_suffix("").as_posix() for file in data.rglob("*.json")))
        raise InputError([f"is neither a file nor a topohub name{hint or ' such as sndlib/germany50'}"]) from None


def _text(source: str) -> tuple[str, str | None]:
    """With a warning, if its encoding is a guess."""
    path, is_file = Path(source), source != "-" and Path(source).is_file()
    too_large = InputError([f"is larger than the {_MAX_BYTES >> 20} MiB that a topology may take"])
    if is_file and path.stat().st_size > _MAX_BYTES:
        raise too_large
    if len(text := "".join(texts_of(source))) > _MAX_BYTES:
        raise too_large
    if UNDECODED not in text:
        return text, None
    line = text.count("\n", 0, text.index(UNDECODED)) + 1
    if is_file and (found := _in_code_page(path.read_bytes(), line)):  # a pipe cannot be read again
        return found
    raise InputError([f"line {line}: not UTF-8 or UTF-16; save the file as UTF-8"])


def _in_code_page(raw: bytes, line: int) -> tuple[str, str | None] | None:
    """The one that XML declares, or else the one that Excel saves in."""
    if problems := [problem for start, problem in _NOT_TEXT.items() if raw.startswith(start)]:
        raise InputError(problems)
    try:
        if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[-\w]+)""", raw, re.IGNORECASE):
            return raw.decode(declared[1].decode()), None
        guess = f"line {line} is not UTF-8, so the file was read as Windows-1252"
        # Of a file that is partly Unicode, that part would be garbled.
        is_partly_unicode = b"\0" in raw or re.search(rb"\xc3[\x80-\xbf]|\xef\xbb\xbf", raw)
        return None if is_partly_unicode else (raw.decode("cp1252"), guess)
    except (UnicodeError, LookupError):
        return None


def _reader_by_content(text: str) -> Callable[[str], Sketch]:
    start = text.lstrip()[:4096]
    if start.startswith(("<", "{")):
        return read_graphml if start[0] == "<" else read_json
    return read_gml if re.search(r"\bgraph\s*\[", start) else read_table
