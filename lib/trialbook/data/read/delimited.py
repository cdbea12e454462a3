"""CSV and other delimited text."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from trialbook.limits import MAX_LINE

from .header import Record, count_wanted, find_header, is_blank, rows_searched
from .layout import tabulate
from .raw import RawTable, Request

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FALLBACK = "trialbook_cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


# Byte by byte, so that a UTF-8 file into which a few Windows characters were pasted is read too.
codecs.register_error(_FALLBACK, _as_cp1252)


def read_delimited(path: Path, request: Request) -> RawTable:
    encoding, guessed = _encoding(path, request)
    try:
        with path.open(encoding=encoding, errors=_FALLBACK if guessed else "strict") as file:
            lines = _lines(file, request)
            top = list(islice(lines, 2 * rows_searched(request)))
            top[:1] = [line.lstrip("\ufeff") for line in top[:1]]
            delimiter = _delimiter(top, request)
            name = "Windows-1252" if guessed else encoding.upper()
            read_as = f"{name} text, {_DELIMITERS.get(delimiter, repr(delimiter))}"
            table = tabulate(_records(chain(top, lines), delimiter, request), request, read_as, "line")
    except UnicodeError:
        fix = f"correct {request.key}.encoding, or save the file as UTF-8."
        raise request.refuse(f"the file is not valid {encoding} text.", fix) from None
    return replace(table, delimiter=delimiter, guessed_encoding=guessed)


def _lines(file: TextIO, request: Request) -> Iterator[str]:
    while line := file.readline(MAX_LINE):
        if len(line) >= MAX_LINE:
            raise request.refuse(f"a line may have at most {MAX_LINE:,} characters.", "is this a table?")
        yield line


def _encoding(path: Path, request: Request) -> tuple[str, bool]:
    """The encoding, and whether bytes that do not fit it are to be taken as Windows-1252."""
    with path.open("rb") as file:
        start = file.read(4096)
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding, False
        if request.source.encoding and not start.startswith(codecs.BOM_UTF8):
            try:
                "a".encode(request.source.encoding)
            except (LookupError, ValueError):
                fix = f"set {request.key}.encoding to such as utf-8, cp1252 or cp1251."
                raise request.refuse(f"'{request.source.encoding}' is not an encoding.", fix) from None
            return codecs.lookup(request.source.encoding).name, False
        for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
            if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
                return encoding, False
        if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) / 100 or start.startswith(b"\x1f\x8b"):
            fix = "unpack it, or save it as CSV, Excel, Stata, SPSS, SAS or Parquet."
            raise request.refuse("this is not a kind of file that trialbook reads.", fix)
        if re.match(rb"(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)", start, re.IGNORECASE):
            fix = "open it in a spreadsheet program, and save it as .xlsx or CSV."
            raise request.refuse("this is a web page or XML, whatever its name says.", fix)
        file.seek(0)
        try:
            for _ in codecs.iterdecode(iter(lambda: file.read(2**20), b""), "utf-8"):
                pass
        except UnicodeDecodeError:
            return "utf-8", True
    return "utf-8", False


def _delimiter(top: list[str], request: Request) -> str:
    """As stated; else the one that reveals most of the wanted columns, and then splits the lines most evenly."""
    if stated := request.source.delimiter:
        stated = _NAMED.get(stated.lower(), stated)
        if len(stated) != 1 or stated in '"\r\n':
            raise request.refuse("the delimiter must be one character.", f"set {request.key}.delimiter to such as tab.")
        return stated
    if top and (hint := re.fullmatch(r'"?sep=([^"\n])"?\s*', top[0], re.IGNORECASE)):
        return hint[1]

    def merit(delimiter: str) -> tuple[int, float, int]:
        try:
            rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in top]
        except csv.Error:
            return -1, 0, 0
        records = list(enumerate(rows[: rows_searched(request)], 1))
        at, named = 0, 0
        if header := find_header(records, request):
            at, named = header.last, count_wanted(header.names, request)
        widths = Counter(len(row) for row in rows[at:] if not is_blank(row))
        width = len(rows[at])
        if width < 2:
            return named, 0, 0
        even = widths[width] / max(1, widths.total())
        if delimiter == " ":  # any sentence splits on spaces, so they must split every line alike
            return (named if even == 1 else -1), 0, -1
        return named, round(even, 1), width

    if not top:
        return ","
    return max((mark for mark in _DELIMITERS if mark == "," or any(mark in line for line in top)), key=merit)


def _records(lines: Iterable[str], delimiter: str, request: Request) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    fix = 'close the quotation mark ("), or remove it.'
    line = 1
    try:
        for cells in reader:
            end = reader.line_num
            if end > line and _swallows_rows(cells, delimiter):
                raise request.refuse(f"a quotation mark opens here and takes in the rows to line {end}.", fix, line)
            yield line, cells
            line = end + 1
    except csv.Error:
        message = f"a value starts here and runs on for more than {csv.field_size_limit():,} characters."
        raise request.refuse(message, fix, line) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a record of several lines is really several rows: two of its lines each have a row's delimiters."""
    counts = [line.count(delimiter) for line in delimiter.join(cells).split("\n")]
    return sum(count >= max(1, len(cells) - 1) for count in counts) > 1
