"""Whether the rules cover the results model: one rule for each field, of a kind that suits what the field holds."""

from __future__ import annotations

from collections.abc import Iterator
from types import NoneType
from typing import Annotated, Any, Literal, assert_never, get_args, get_origin

from trialbook.results.base import Row
from trialbook.results.notes import Note

from .rule_kinds import Category, Count, Key, Never, Notes, Rows, Rule, Schools, Statistic, Text
from .rules import RULES


class RuleError(Exception):
    """The rules do not cover the results, or code tried to get round them. It is a fault in trialbook."""


def checked_rules(root: type[Row]) -> dict[type[Row], dict[str, Rule]]:
    """The rule for each field of `root` and of every class of row inside it, whether or not a run has such rows."""
    rules: dict[type[Row], dict[str, Rule]] = {}
    row_classes = [root]
    while row_classes:
        row_class = row_classes.pop()
        if row_class not in rules:
            rules[row_class] = _rules_by_field(row_class)
            for field in row_class.model_fields.values():
                row_classes += filter(_is_row, _types_in(field.annotation))
    return rules


def _rules_by_field(row_class: type[Row]) -> dict[str, Rule]:
    if row_class not in RULES:
        raise RuleError(f"Disclosure control has no rules for {row_class.__name__}. Add them to disclosure/rules.py.")
    fields = row_class.model_fields
    rules: dict[str, Rule] = {}
    for rule in RULES[row_class]:
        for name in rule.fields.split():
            place = f"{row_class.__name__}.{name}"
            if name not in fields:
                raise RuleError(f"{place} has a rule, but is not a field.")
            if name in rules:
                raise RuleError(f"{place} has two rules.")
            if fault := _find_mismatch(rule, set(_types_in(fields[name].annotation)) - {NoneType}):
                raise RuleError(f"{place} {fault}.")
            rules[name] = rule
    for name in fields:
        place = f"{row_class.__name__}.{name}"
        if name not in rules:
            raise RuleError(f"Disclosure control has no rule for {place}. Add one to disclosure/rules.py.")
        rule = rules[name]
        if isinstance(rule, Statistic) and not all(isinstance(rules.get(need), Count) for need in rule.needs.split()):
            raise RuleError(f"{place} can need only the counts in its own row.")
    return rules


def _find_mismatch(rule: Rule, types: set[Any]) -> str | None:
    """Why a field that holds these types cannot have this rule, if it cannot."""
    only_text = types <= {str, bool}
    match rule:
        case Key():
            if any(map(_is_row, types)):
                return "holds rows or notes, so it cannot be kept as it is"
            if not only_text and not rule.reason:
                return "may hold a number, so it can be kept as it is only with a reason"
        case Count() | Schools():
            if not types <= {int, float}:
                return "is ruled to be a count, but holds more than numbers"
        case Statistic():
            if any(map(_is_row, types)):
                return "is ruled to be a statistic, but holds rows or notes"
        case Category() | Text():
            if not only_text:
                return "is ruled to be text, but holds more than text"
        case Notes():
            if types != {Note}:
                return "is ruled to be notes, but holds something else"
        case Rows():
            if Note in types or not all(map(_is_row, types - {str})):  # a dict of rows has text for its keys
                return "is ruled to be rows, but holds something else"
        case Never():
            pass
        case _:
            assert_never(rule)
    return None


def _types_in(annotation: Any) -> Iterator[Any]:
    """The types that an annotation is made of. `tuple[int | None, ...]` is made of int and NoneType."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from map(type, arguments)
    elif origin is Annotated:
        yield from _types_in(arguments[0])
    elif arguments:
        for argument in arguments:
            yield from _types_in(argument)
    elif annotation is not Ellipsis:
        yield annotation


def _is_row(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Row)
