"""Users' text inside Stata commands, where `$` and a backtick act even in strings and comments."""

from __future__ import annotations

import re

from .names import one_line, own_code
from .recipe import Recipe, Variable, numeric_test

_ACTIVE = re.compile(r"""["`'$\\]|/(?=[/*])|\*(?=/)""")


def comment(text: str) -> str:
    inert = one_line(text).replace("`", "'").replace("$", "＄")
    return "* " + re.sub(r"(/(?=[/*])|\*(?=/))", r"\1 ", inert)


def string(text: str) -> str:
    """An expression for the text, with each active character as its code."""
    active = {match.start() for match in _ACTIVE.finditer(text)}
    parts, run = [], ""
    for i, character in enumerate(text):
        if i not in active and character.isprintable():
            run += character
            continue
        if run:
            parts.append(f'"{run}"')
        parts.append(f"uchar({ord(character)})")
        run = ""
    if run or not parts:
        parts.append(f'"{run}"')
    return " + ".join(parts)


def display(label: str, value: str, low: str, high: str) -> str:
    return f'display "{label} " ({value}) ", 95% CI " ({low}) " to " ({high})'


def equals(lines: list[str], recipe: Recipe, variable: Variable, value: str) -> str:
    """A test for one value. It may first add a line, where the value cannot be written as a label."""
    name = variable.name
    if variable == recipe.arm and value in recipe.results.pooled:
        return f"({' | '.join(equals(lines, recipe, variable, member) for member in recipe.results.pooled[value])})"
    if not variable.text:
        return numeric_test(name, value)
    if (code := own_code(value)) is not None:
        return f"{name} == {code}"
    if (text := string(value)) == f'"{value}"':
        return f"{name} == {text}:{name}"
    decoded = recipe.new(f"text_{name}")
    if (line := f"decode {name}, generate({decoded})") not in lines:
        lines.append(line)
    return f"{decoded} == ({text})"
