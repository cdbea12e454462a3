"""Two versions of a report as one, in which what moved is marked. Accepting every mark gives the new version.

Words are wrapped in `inserted` and `deleted` nodes. A paragraph, row or figure that came or went whole also says so
in its `change`, since Word tracks those apart from their words.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import groupby
from typing import TypeVar

from trialbook.render.document import Document, Figure, Node, Part, Parts, Row, Table, nodes, text_of, walk
from trialbook.report.estimate_tables import without_marks

T = TypeVar("T")

_LINES = ("p", "heading", "dt", "pre")
_WRAPPERS = ("span", "nobreak", "strong", "em", "sub", "sup", "del", "code", "link")
_WORD = re.compile(r"[-−+<£]?\d+(?:[.,]\d+)*%?|[^\W\d]+(?:[’'-]\w+)*|\s+|.", re.DOTALL)
_ALIKE = 0.5  # paragraphs that share less of their words than this are different ones, not one that was changed


def tracked(old: Document, new: Document) -> Parts:
    return _blocks(old.report, new.report)


def has_moved(part: Part) -> bool:
    for inner in walk([part]):
        if nodes([inner], "inserted", "deleted") or (isinstance(inner, Figure) and inner.change):
            return True
    return False


def only_what_moved(blocks: Parts) -> Parts:
    """Without the paragraphs, items and rows that are the same. Headings stay, to say where each change is."""
    kept: list[Part] = []
    for block in blocks:
        if isinstance(block, Table) and has_moved(block):
            notes = tuple(note for note in block.notes if any(map(has_moved, note)))
            kept.append(replace(block, body=_rows_that_moved(block), notes=notes))
        elif isinstance(block, Node) and block.tag in ("box", "ul", "ol") and has_moved(block):
            tag = "ul" if block.tag == "ol" else block.tag  # what is left would be numbered wrongly
            kept.append(Node(tag, only_what_moved(block.children), block.attrs))
        elif has_moved(block) or nodes([block], "heading"):
            kept.append(block)
    return tuple(kept)


def _rows_that_moved(table: Table) -> tuple[Row, ...]:
    """Each under the rows that head it."""
    if _spans_rows(table):
        return table.body
    kept: list[Row] = []
    headings: list[Row] = []
    for row in table.body:
        if row.group:
            headings = []
        elif not row.cells[0].indent:
            headings = [heading for heading in headings if heading.group]
        if any(has_moved(part) for cell in row.cells for part in cell.content):
            kept += [*headings, row]
            headings = []
        elif row.group or table.is_label(row):
            headings.append(row)
    return tuple(kept)


def _paired(
    old: Sequence[T], new: Sequence[T], key: Callable[[T], str], likeness: Callable[[T, T], float]
) -> Iterator[tuple[T | None, T | None]]:
    """Each item with its other version, or with None, in order. Items with the same key are paired first."""
    matcher = SequenceMatcher(None, list(map(key, old)), list(map(key, new)), autojunk=False)
    for action, i, end_i, j, end_j in matcher.get_opcodes():
        if action == "equal":
            yield from zip(old[i:end_i], new[j:end_j], strict=True)
        else:
            yield from _most_alike(old[i:end_i], new[j:end_j], likeness)


def _most_alike(
    old: Sequence[T], new: Sequence[T], likeness: Callable[[T, T], float]
) -> Iterator[tuple[T | None, T | None]]:
    """The pairing, in order, with the greatest total likeness. `best[i][j]` is that of old[i:] with new[j:]."""
    best = [[0.0] * (len(new) + 1) for _ in range(len(old) + 1)]
    for i in reversed(range(len(old))):
        for j in reversed(range(len(new))):
            score = likeness(old[i], new[j])
            best[i][j] = max(best[i + 1][j], best[i][j + 1], score + best[i + 1][j + 1] if score else 0.0)
    i = j = 0
    while i < len(old) or j < len(new):
        if i < len(old) and best[i][j] == best[i + 1][j]:
            yield old[i], None
            i += 1
        elif j < len(new) and best[i][j] == best[i][j + 1]:
            yield None, new[j]
            j += 1
        else:
            yield old[i], new[j]
            i, j = i + 1, j + 1


def _all_words(part: Part) -> str:
    return " ".join(inner for inner in walk([part]) if isinstance(inner, str))


def _identity(block: Part) -> str:
    if isinstance(block, Table | Figure):
        return f"{type(block).__name__} {block.name or text_of(block.caption)}"
    return f"{block.tag if isinstance(block, Node) else ''} {text_of([block])}"


def _likeness(old: Part, new: Part) -> float:
    if not (isinstance(old, Node) and isinstance(new, Node)) or old.tag != new.tag:
        return 0.0
    # Numbers are what is expected to move, so they count as alike.
    before, after = (re.sub(r"[-−]?\d[\d.,]*", "0", _all_words(block)).split() for block in (old, new))
    ratio = SequenceMatcher(None, before, after, autojunk=False).ratio()
    if old.tag not in _LINES:  # a list or a box is matched by its items
        return max(ratio, 0.01)
    return ratio if ratio >= _ALIKE else 0.0


def _blocks(old: Parts, new: Parts) -> Parts:
    merged: list[Part] = []
    for before, after in _paired(old, new, _identity, _likeness):
        merged += _block(before, after)
    return tuple(merged)


def _block(old: Part | None, new: Part | None) -> Parts:
    if old is not None and old == new:
        return (old,)
    if isinstance(old, Node) and isinstance(new, Node):
        merge = _line if new.tag in _LINES else _blocks
        return (replace(new, children=merge(old.children, new.children)),)
    if isinstance(old, Table) and isinstance(new, Table) and _same_shape(old, new):
        return (_table(old, new),)
    if isinstance(old, Figure) and isinstance(new, Figure) and old.picture == new.picture:
        return (replace(new, caption=_line(old.caption, new.caption), notes=_notes(old.notes, new.notes)),)
    versions = ((old, "deleted"), (new, "inserted"))
    return tuple(_whole(block, change) for block, change in versions if block is not None)


def _whole(block: Part, change: str) -> Part:
    """A block that only one version has."""
    if isinstance(block, str):
        return Node(change, (block,))
    if isinstance(block, Node):
        attrs = {**block.attrs, "change": change}
        if change == "deleted" and "anchor" in attrs:
            attrs["anchor"] += "-was"  # the new version may have the same heading elsewhere
        if block.tag in _LINES:
            return Node(block.tag, _marked(block.children, change), attrs)
        return Node(block.tag, tuple(_whole(child, change) for child in block.children), attrs)
    block = replace(
        block,
        caption=_marked(block.caption, change),
        notes=tuple(_marked(note, change) for note in block.notes),
        number=None if change == "deleted" else block.number,
        change=change,
    )
    if isinstance(block, Figure):
        return block
    head, body = (tuple(_whole_row(row, change) for row in rows) for rows in (block.head, block.body))
    return replace(block, head=head, body=body)


def _whole_row(row: Row, change: str) -> Row:
    return Row(tuple(replace(cell, content=_marked(cell.content, change)) for cell in row.cells), row.group, change)


def _grid(row: Row) -> list[tuple[int, int, int]]:
    return [(cell.column, cell.colspan, cell.rowspan) for cell in row.cells]


def _spans_rows(table: Table) -> bool:
    return any(cell.rowspan > 1 for row in table.body for cell in row.cells)


def _same_shape(old: Table, new: Table) -> bool:
    """Whether cells can be compared one for one. A row cannot come or go beside a cell that spans it."""
    if old.columns != new.columns or list(map(_grid, old.head)) != list(map(_grid, new.head)):
        return False
    if _spans_rows(old) or _spans_rows(new):
        return list(map(_grid, old.body)) == list(map(_grid, new.body))
    return True


def _table(old: Table, new: Table) -> Table:
    def label(row: Row) -> str:
        return f"{_grid(row)} {without_marks(text_of(row.cells[0].content))}"

    def likeness(before: Row, after: Row) -> float:
        """For a row whose label has changed."""
        if _grid(before) != _grid(after):
            return 0.0
        same = sum(text_of(a.content) == text_of(b.content) for a, b in zip(before.cells, after.cells, strict=True))
        return float(2 * same >= len(after.cells))

    pairs = zip(old.body, new.body, strict=True) if _spans_rows(new) else _paired(old.body, new.body, label, likeness)
    return replace(
        new,
        head=tuple(map(_row, old.head, new.head)),
        body=tuple(_row(before, after) for before, after in pairs),
        caption=_line(old.caption, new.caption),
        notes=_notes(old.notes, new.notes),
    )


def _row(old: Row | None, new: Row | None) -> Row:
    if old and new:
        cells = (replace(b, content=_line(a.content, b.content)) for a, b in zip(old.cells, new.cells, strict=True))
        return Row(tuple(cells), new.group)
    if new:
        return _whole_row(new, "inserted")
    assert old
    return _whole_row(old, "deleted")


def _notes(old: Sequence[Parts], new: Sequence[Parts]) -> tuple[Parts, ...]:
    before, after = (tuple(Node("p", note) for note in notes) for notes in (old, new))
    return tuple(note.children for note in nodes(_blocks(before, after), "p"))


@dataclass(frozen=True)
class _Token:
    """A word, or an inline part that cannot be split, with the styles that it is inside, outermost first."""

    part: Part
    styles: tuple[Node, ...]
    change: str = ""

    @property
    def key(self) -> str:
        if nodes([self.part], "footnote"):  # its words are compared afterwards
            return "\0footnote"
        if isinstance(self.part, Node):
            return f"\0{self.part.tag} {text_of(self.part.children)} {self.part.attrs.get('tex', '')}"
        return text_of([self.part])


def _tokens(parts: Parts, styles: tuple[Node, ...] = ()) -> Iterator[_Token]:
    for part in parts:
        if isinstance(part, str):
            yield from (_Token(word, styles) for word in _WORD.findall(part))
        elif isinstance(part, Node) and part.tag in _WRAPPERS:
            yield from _tokens(part.children, (*styles, replace(part, children=())))
        else:
            yield _Token(part, styles)


def _marked(parts: Parts, change: str) -> Parts:
    return _joined([replace(token, change=change) for token in _tokens(parts)])


def _line(old: Parts, new: Parts) -> Parts:
    """Word by word, and a number as a whole."""
    if old == new:
        return new
    before, after = list(_tokens(old)), list(_tokens(new))
    merged: list[_Token] = []
    for is_same, gone, come in _stretches(before, after):
        if is_same:
            merged += map(_kept, gone, come)
        else:
            merged += [replace(token, change="deleted") for token in gone]
            merged += [replace(token, change="inserted") for token in come]
    return _joined(merged)


def _stretches(old: list[_Token], new: list[_Token]) -> list[tuple[bool, list[_Token], list[_Token]]]:
    """Runs that are the same or differ. A space between two changes is part of them, so that a phrase reads whole."""
    steps = SequenceMatcher(None, [t.key for t in old], [t.key for t in new], autojunk=False).get_opcodes()
    stretches: list[tuple[bool, list[_Token], list[_Token]]] = []
    for index, (action, i, end_i, j, end_j) in enumerate(steps):
        is_gap = 0 < index < len(steps) - 1 and not "".join(token.key for token in old[i:end_i]).strip()
        is_same = action == "equal" and not is_gap
        if not stretches or is_same or stretches[-1][0]:
            stretches.append((is_same, [], []))
        stretches[-1][1].extend(old[i:end_i])
        stretches[-1][2].extend(new[j:end_j])
    return stretches


def _kept(old: _Token, new: _Token) -> _Token:
    if isinstance(old.part, Node) and isinstance(new.part, Node) and new.part.tag == "footnote":
        return replace(new, part=Node("footnote", _line(old.part.children, new.part.children)))
    return new


def _joined(tokens: Sequence[_Token]) -> Parts:
    """The mark goes innermost, since Word allows a change inside a link but not a link inside a change."""
    parts: list[Part] = []
    for (styles, change), run in groupby(tokens, lambda token: (token.styles, token.change)):
        inside: list[Part] = []
        for is_text, pieces in groupby((_unlinked(token) for token in run), lambda part: isinstance(part, str)):
            together = list(pieces)
            inside += [text_of(together)] if is_text else together
        if change:
            inside = [Node(change, tuple(inside))]
        for style in reversed(styles):
            inside = [replace(style, children=tuple(inside))]
        parts += inside
    return tuple(parts)


def _unlinked(token: _Token) -> Part:
    """A deleted reference has only its words: the table that it named may have gone."""
    if token.change == "deleted" and nodes([token.part], "ref"):
        return text_of([token.part])
    return token.part
