"""Numbers for tables and figures, and everything in the text that refers to something else."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from urllib.parse import unquote

from trialbook.errors import InputError, Problem, closest
from trialbook.render import pandoc
from trialbook.render.document import (
    Entry,
    Figure,
    Node,
    Part,
    Table,
    anchor_of,
    kind_of,
    label_of,
    nodes,
    rewrite,
    text_of,
    walk,
)
from trialbook.render.markdown import unknown_name
from trialbook.render.outline import slug


def resolve(entries: Sequence[Entry], values: Mapping[str, str]) -> list[Entry]:
    """Number what has a caption, then fill in values, references and equations. Every problem is told at once."""
    resolver = _Resolver(values)
    numbered = [entry if entry.review else resolver.number(entry) for entry in entries]
    parts = list(walk(entry.block for entry in entries))
    resolver.sections.update(slug(text_of(heading.children)) for heading in nodes(parts, "heading"))
    equations = list(dict.fromkeys((math.attrs["tex"], math.attrs["display"]) for math in nodes(parts, "math")))
    converted = pandoc.convert("math", [{"tex": tex, "display": display} for tex, display in equations])
    resolver.equations.update(zip(equations, converted, strict=True))
    filled = [resolver.fill(entry) for entry in numbered]
    if resolver.problems:
        raise InputError(*dict.fromkeys(resolver.problems))
    return filled


@dataclass
class _Resolver:
    values: Mapping[str, str]
    counts: Counter[str] = field(default_factory=Counter)
    targets: dict[str, list[Table | Figure]] = field(default_factory=dict)
    sections: set[str] = field(default_factory=set)
    equations: dict[tuple[str, str], dict[str, str]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def number(self, entry: Entry) -> Entry:
        block = entry.block
        return replace(entry, block=rewrite(block, self._number) if isinstance(block, Node) else self._number(block))

    def fill(self, entry: Entry) -> Entry:
        if not nodes(walk([entry.block]), "slot", "ref", "link", "math"):
            return entry
        return replace(entry, block=rewrite(entry.block, partial(self._fill, entry.cell)))

    def _number(self, part: Part) -> Part:
        if not isinstance(part, Table | Figure) or not part.caption:
            return part
        kind = kind_of(part)
        self.counts[kind] += 1
        part = replace(part, number=self.counts[kind])
        if part.name:
            self.targets.setdefault(f"{kind}.{part.name}", []).append(part)
        return part

    def _fill(self, cell: int, part: Part) -> Part:
        if not isinstance(part, Node):
            return part
        if part.tag in ("slot", "ref"):
            return self._named(cell, part)
        if part.tag == "math":
            return self._equation(cell, part)
        if part.tag == "link" and part.attrs["href"].startswith("#"):
            section = slug(unquote(part.attrs["href"]))
            if section not in self.sections:
                near = closest(section, self.sections)
                message = f"Cell {cell}: the link to {part.attrs['href']} matches no heading."
                self.problems.append(Problem(message, fix=near and f"Did you mean #{near}?"))
            return replace(part, attrs={"href": f"#{section}"})
        return part

    def _named(self, cell: int, part: Node) -> Part:
        name = part.attrs["name"]
        if exhibits := self.targets.get(name):
            if part.tag == "slot" and len({text_of(item.caption) for item in exhibits}) > 1:
                message = f"Cell {cell}: {{{{ {name} }}}} could be {' or '.join(map(label_of, exhibits))}."
                self.problems.append(Problem(message, fix="Give each its own name."))
            return Node("ref", (label_of(exhibits[0]),), {"href": f"#{anchor_of(exhibits[0])}"})
        if part.tag == "ref":
            return Node("span", part.children)
        if name not in self.values:
            self.problems += unknown_name(name, cell, {**self.values, **self.targets}).problems
        return self.values.get(name, "")

    def _equation(self, cell: int, part: Node) -> Part:
        tex = part.attrs["tex"]
        forms = self.equations[tex, part.attrs["display"]]
        if not forms["mathml"].startswith("<math"):
            fix = r"Correct its LaTeX, or write \$ for a dollar sign."
            self.problems.append(Problem(f"Cell {cell}: the equation ${tex}$ cannot be read.", fix=fix))
        alt = " ".join(forms["alt"].strip("$").split()) or tex
        return replace(part, attrs={**part.attrs, **forms, "alt": alt})
