"""The output checker's pack: every table and figure as a flat file, with the counts that it rests on."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from markupsafe import Markup

from trialbook.disclosure import Tally, released_numbers, tallies
from trialbook.results.base import Row
from trialbook.results.model import Protection, Results
from trialbook.results.notes.rows import Fallible

from .blocks import Plot, Table
from .spreadsheet import as_text, write_rows

_PRINTED_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+%?")
_INDEX = ("Kind", "Caption", "File", "Counts file", "Smallest count", "Zeros", "Counts withheld", "Results withheld")


def write_pack(results: Results, items: Sequence[Table | Plot], folder: Path) -> None:
    if results.disclosure is None:
        raise ValueError("A checker's pack is made only from results that have been through disclosure control.")
    folder.mkdir(parents=True, exist_ok=True)
    index = []
    for number, item in enumerate(items, 1):
        stem = f"{number:03}_{re.sub(r'[^a-z0-9]+', '_', item.name.lower())[:60].strip('_')}"
        if isinstance(item, Table):
            kind, name = "Table", f"{stem}.csv"
            _write_csv(folder / name, _table(item))
        else:
            kind, name = "Figure", f"{stem}.png"
            (folder / name).write_bytes(item.image("png"))
        counts = list(dict.fromkeys(tally for row in item.source for tally in tallies(row)))
        beside = f"{stem}.counts.csv" if counts else ""
        if counts:
            _write_csv(folder / beside, _counts(counts))
        index.append((kind, _plain(item.caption), name, beside, *_digest(counts, item.source)))
    _write_csv(folder / "index.csv", [_INDEX, *index])
    _write_csv(folder / "all_numbers.csv", _all_numbers(results))
    text = "\n".join(_readme(results, results.disclosure, index))
    (folder / "README.txt").write_text(text + "\n", encoding="utf-8", newline="\n")


def _plain(text: str) -> str:
    return text.striptags() if isinstance(text, Markup) else text


def _inert(cell: str) -> str:
    return cell if _PRINTED_NUMBER.fullmatch(cell) else as_text(cell)


def _write_csv(path: Path, rows: Iterable[Sequence[str]]) -> None:
    write_rows(path, ([_inert(_plain(cell)) for cell in row] for row in rows), for_excel=True)


def _table(table: Table) -> Iterator[Sequence[str]]:
    headings = [": ".join(filter(None, map(_plain, pair))) for pair in table.headings]
    if any(line.group for line in table.lines):
        yield ["Group", table.stub, *headings]
        yield from ([line.group, line.label, *line.cells] for line in table.lines)
    else:
        yield [table.stub, *headings]
        yield from ([line.label, *line.cells] for line in table.lines)
    if table.notes:
        yield []
        yield from ([note] for note in table.notes)


def _counts(counts: Sequence[Tally]) -> Iterator[Sequence[str]]:
    yield ("Of", "Count", "Unit", "Value")
    for tally in counts:
        yield (tally.of, tally.name, tally.unit, "withheld" if tally.value is None else f"{tally.value:.10g}")


def _all_numbers(results: Results) -> Iterator[Sequence[str]]:
    yield ("In results.json", "Of", "Kind", "Value")
    for number in released_numbers(results):
        yield (number.place, number.of, number.kind, number.values)


def _digest(counts: Sequence[Tally], source: Sequence[Row]) -> tuple[str, ...]:
    """The smallest count that the threshold applies to, and how many are zero or withheld."""
    values = [tally.value for tally in counts if tally.unit == "cases"]
    smallest = min(filter(None, values), default=None)
    results = sum(isinstance(row, Fallible) and row.withheld for row in source)
    return ("" if smallest is None else f"{smallest:.10g}", *map(str, (values.count(0), values.count(None), results)))


def _amount(n: str, noun: str) -> str:
    return f"1 {noun}" if n == "1" else f"{n} {noun}s"


def _readme(results: Results, protection: Protection, index: Sequence[Sequence[str]]) -> Iterator[str]:
    yield f"Output checker's pack: {results.plan.title}"
    if results.provenance.blind:
        yield "This is a blind run: the arms are a dummy allocation, so no result is real."
    if results.plan.synthetic:
        yield "The data are synthetic."
    yield ""
    yield "Each table is a CSV file, and each figure a flat image. The file of the same name that ends .counts.csv has"
    yield "the counts and degrees of freedom that it rests on. index.csv lists them, with the smallest count in each."
    yield "Everything here, and in the report, is made from results.json, which the rules were applied to."
    yield "all_numbers.csv lists every count and statistic in that file, including those that no table or figure shows."
    yield ""
    yield f"Rules applied, with a threshold of {protection.threshold}"
    yield from (f"{number}. {rule}" for number, rule in enumerate(protection.rules, 1))
    yield ""
    yield "For the checker to judge"
    yield "- The narrative, the params and any cell that the authors added to the notebook are as they wrote them."
    yield "- A zero can say something of everyone in a group. index.csv says which outputs have one."
    yield "- These outputs are protected as a set, but not against any other release from the same data."
    yield from (f"- Warning: {warning}" for warning in results.warnings)
    yield ""
    yield "Withheld, from each output or the counts that it rests on"
    lines = []
    for _, caption, name, *_, counts, estimates in index:
        amounts = [_amount(n, noun) for n, noun in ((counts, "count"), (estimates, "result")) if n != "0"]
        if amounts:
            lines.append(f"- {name} ({caption}): {' and '.join(amounts)}")
    yield from lines or ["- No count or result in any table or figure."]
