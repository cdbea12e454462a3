"""Building protected rows. Nothing is copied and then patched, so a field that nobody thought about cannot get out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeVar, assert_never, get_origin

from pydantic.fields import FieldInfo

from trialbook.results.base import Row
from trialbook.results.model import Results
from trialbook.results.notes import Note

from .categories import Categories
from .census import Census
from .rule_checks import RuleError, checked_rules
from .rule_kinds import Category, Count, Key, Never, Notes, Rows, Rule, Schools, Statistic, Text

AnyRow = TypeVar("AnyRow", bound=Row)
Values = dict[str, Any]  # some of a row's fields, by name


def values_of(row: Row, fields: str) -> Values:
    """The true values of these fields, to supply where they are safe to show. The names have spaces between them."""
    return {name: getattr(row, name) for name in fields.split()}


class Builder:
    """Makes protected rows by the rules. It cannot be made for results that the rules do not cover."""

    def __init__(self, results: Results, threshold: int, categories: Categories, census: Census) -> None:
        self._rules = checked_rules(type(results))
        self._plan = results.plan
        self._threshold = threshold
        self._categories = categories
        self._built: dict[int, Row] = {}  # by id, because an unprotected row can equal a protected one
        self._left_out: set[int] = set()  # the ids of built rows that name a rare category
        self._census = census

    def build(self, row: AnyRow, /, **supplied: Any) -> AnyRow:
        """A new row with `row`'s keys and the supplied values that their rules allow. The rest is withheld."""
        row_class = type(row)
        rules = self._rules_for(row)
        if unknown := supplied.keys() - rules.keys():
            raise RuleError(f"{row_class.__name__} has no field {min(unknown)}.")

        shown = {name: self._apply_rule(rules[name], row, name, value) for name, value in supplied.items()}
        if self._is_a_school_or_two(row):
            shown = {name: value for name, value in shown.items() if not isinstance(rules[name], Count | Statistic)}
        fields = row_class.model_fields
        values: Values = {}
        for name, rule in rules.items():
            if isinstance(rule, Key):
                values[name] = getattr(row, name)
            elif shown.get(name) is None or _lacks_a_count(rule, shown):
                values[name] = _withheld_value(fields[name])
            else:
                values[name] = shown[name]

        built = row_class(**values)
        self._built[id(built)] = built
        if self._names_a_rare_category(row):
            self._left_out.add(id(built))
        return built

    def is_left_out(self, built: Row) -> bool:
        """Whether no list will hold this row. Even with no name, its place there would say which category it is."""
        return id(built) in self._left_out

    def _is_a_school_or_two(self, row: Row) -> bool:
        fields = [name for name, rule in self._rules_for(row).items() if isinstance(rule, Schools)]
        return any(self._census.too_few_schools(getattr(row, name)) for name in fields)

    def _names_a_rare_category(self, row: Row) -> bool:
        for name, rule in self._rules_for(row).items():
            if isinstance(rule, Category) and (categories := _items(getattr(row, name))):
                column = rule.column(self._plan, row)
                if any(self._categories.is_rare(column, category) for category in categories):
                    return True
        return False

    def categories_in(self, value: object) -> Iterator[tuple[str | None, str]]:
        """Each column and category that is named in these protected rows, or in the rows inside them."""
        for row in _items(value):
            for name, rule in self._rules_for(row).items():
                if isinstance(rule, Rows):
                    yield from self.categories_in(getattr(row, name))
                elif isinstance(rule, Category):
                    for category in _items(getattr(row, name)):
                        yield rule.column(self._plan, row), category

    def _rules_for(self, row: Row) -> dict[str, Rule]:
        if type(row) not in self._rules:
            raise RuleError(f"Disclosure control has no rules for {type(row).__name__}.")
        return self._rules[type(row)]

    def _apply_rule(self, rule: Rule, row: Row, name: str, value: Any) -> Any:
        """What may be shown of a supplied value."""
        match rule:
            case Key() | Schools() | Never():
                raise RuleError(f"{type(row).__name__}.{name} cannot be supplied: its rule alone decides it.")
            case Statistic() | Text():
                return value
            case Count():
                if rule.unit_in(row) == "cases":
                    return self._drop_small(value)
                return value
            case Category():
                if not value:
                    return value
                return self._name_if_safe(rule.column(self._plan, row), value)
            case Notes():
                return self._make_discreet(value)
            case Rows():
                if not all(id(inner) in self._built for inner in _items(value)):
                    raise RuleError(f"{type(row).__name__}.{name} was given a row that was not built by the rules.")
                if isinstance(value, tuple | list):
                    return tuple(inner for inner in value if not self.is_left_out(inner))
                return value
            case _:
                assert_never(rule)

    def _drop_small(self, count: Any) -> Any:
        if isinstance(count, tuple | list):
            return tuple(map(self._drop_small, count))
        # An imputed count is a sum of means, and can fall short of a whole number by a rounding error.
        if count is not None and 0 < round(count, 6) < self._threshold:
            return None
        return count

    def _name_if_safe(self, column: str | None, value: str | tuple[str, ...]) -> str | tuple[str, ...] | None:
        if column is None or column in self._categories.identifiers:
            return None
        if any(self._categories.is_rare(column, category) for category in _items(value)):
            return None
        return value

    def _make_discreet(self, value: Note | tuple[Note, ...] | None) -> Any:
        if value is None:
            return None
        if isinstance(value, Note):
            note = value.discreet()
            return self.build(note, cause=note.cause)
        return tuple(map(self._make_discreet, value))


def _lacks_a_count(rule: Rule, values: Values) -> bool:
    """Whether this is a statistic that needs a count, or one of a list of counts, that is withheld."""
    if not isinstance(rule, Statistic):
        return False
    for name in rule.needs.split():
        counts = _items(values.get(name))
        if not counts or None in counts:
            return True
    return False


def _withheld_value(field: FieldInfo) -> Any:
    if not field.is_required():
        return field.get_default(call_default_factory=True)
    if get_origin(field.annotation) is tuple:
        return ()
    return None


def _items(value: Any) -> tuple[Any, ...]:
    """What a field holds, whether that is nothing, one thing or several."""
    if value is None:
        return ()
    if isinstance(value, dict):
        return tuple(value.values())
    if isinstance(value, tuple | list):
        return tuple(value)
    return (value,)
