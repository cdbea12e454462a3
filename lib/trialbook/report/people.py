"""Who an analysis is about, in words: a subgroup's level, or those who meet a condition. No expression is shown."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from trialbook.disclosure.conditions import LITERAL, NAME, split_tests
from trialbook.results.estimates import Estimate

from . import english
from .english import listed, quoted
from .words import Words

_COMPARED = re.compile(rf"({NAME})\s*(==|!=|<=|>=|<|>)\s*({LITERAL}|(?i:true|false))")
_FLAG = re.compile(rf"(not\s+|!\s*)?({NAME})")
_MISSING = re.compile(rf"(not\s+|!\s*)?(?:missing|is\.na)\(\s*({NAME})\s*\)")
_AMONG = re.compile(rf"({NAME})\s+(?:in|%in%)\s*(?:c?\(|\[)((?:\s*(?:{LITERAL})\s*,?)+)[\])]")
_SIGNS = {"<": "below", "<=": "at most", ">": "above", ">=": "at least"}


@dataclass(frozen=True)
class _Part:
    """One thing that is true of them: a `noun` such as "girls", or a `qualifier` such as "in cohort 1"."""

    noun: str = ""
    qualifier: str = ""


_UNWORDED = _Part(qualifier="who met a condition in the analysis plan")


def who(words: Words, table: str, *conditions: str | None) -> str:
    """Such as "students in the first cohort who sat the exam"."""
    return _joined(words.units(table), _of_conditions(words, table, conditions), are_people=table != "clusters")


def in_level(words: Words, table: str, column: str, value: str | None) -> str:
    """Such as "pupils eligible for free school meals"."""
    return _joined(words.units(table), [_level(words, table, column, value)], are_people=table != "clusters")


def covered(words: Words, table: str, population: str | None, *conditions: str | None) -> str:
    """The same, but silent on a population that is simply everyone who was randomised."""
    return who(words, table, _unless_the_whole_trial(words, population), *conditions)


def analysed_in(words: Words, row: Estimate, beside: Estimate | None = None) -> str:
    """Those whom an estimate is about; or only what sets them apart from those of an estimate `beside` it."""
    sample, table = row.sample, row.sample.table
    conditions = [_unless_the_whole_trial(words, sample.population), sample.where, sample.eligible]
    if beside:
        conditions = [text for text in conditions if text not in beside.sample.conditions]
    shared = _of_conditions(words, table, beside.sample.conditions if beside else ())
    parts = [part for part in _of_conditions(words, table, conditions) if part not in shared or part == _UNWORDED]
    if sample.level:
        parts.insert(0, _level(words, table, sample.level.variable, sample.level.category))
    return _joined(words.units(table), parts, are_people=table != "clusters")


def _unless_the_whole_trial(words: Words, population: str | None) -> str | None:
    """A file that holds those who were screened out before randomisation needs a population to leave them out."""
    holds_those_screened = any(stage.where for stage in words.plan.flow.before)
    return None if holds_those_screened and population == words.plan.model.population else population


def _joined(units: str, parts: Iterable[_Part], *, are_people: bool = True) -> str:
    distinct = list(dict.fromkeys(parts))
    noun, *other_nouns = [part.noun for part in distinct if part.noun] or [units]
    qualifiers = [part.qualifier for part in distinct if part.qualifier]
    exceptions = [text for text in qualifiers if text.startswith("other than ")]
    clauses = [text for text in qualifiers if text.startswith(("who ", "whose ", "that ", "for whom "))]
    plain = [text for text in qualifiers if text not in (*exceptions, *clauses)]
    clauses += [f"who were also {other}" for other in other_nouns]
    text = " ".join(filter(None, (noun, listed(plain), listed(clauses), listed(exceptions))))
    return text if are_people else text.replace(" who ", " that ")


def _stated(words: Words, table: str, phrase: str) -> _Part:
    """A phrase from the params. One that opens with the word for pupils can be joined to others."""
    for opening in (f"{words.units(table)} ", "those "):
        if phrase.startswith(opening):
            return _Part(qualifier=phrase.removeprefix(opening))
    if phrase.startswith(("who ", "whose ", "that ", "in ", "with ", "without ", "eligible ", "not ", "other than ")):
        return _Part(qualifier=phrase)
    return _Part(noun=phrase)


def _level(words: Words, table: str, column: str, value: str | None) -> _Part:
    if value is None:
        return _Part(qualifier=f"in one category of {words.phrase(column)}")
    if column == words.plan.design.arm:
        return _Part(qualifier=f"in {words.the_arm(words.arm_called(value))}")
    if phrase := words.stated_phrase(column, value):
        return _stated(words, table, phrase)

    label, trait = words.category(column, value), words.trait(column)
    if (sex := english.sex_named(label)) and (len(label) > 1 or words.phrase(column) in ("sex", "gender")):
        return _of_sex(words, table, sex)
    has_it = words.answer(column, value)
    if has_it is not None and english.sex_named(trait.text):
        return _of_sex(words, table, "female" if has_it == (trait.text == "female") else "male")
    if has_it is not None:
        qualifier = trait.qualifier if has_it else trait.opposite
        if words.is_of_clusters(column) and table != "clusters" and trait.kind == "act":
            qualifier = f"in {words.clusters} {qualifier.replace('who ', 'that ', 1)}"
        return _Part(qualifier=qualifier)
    if english.is_numbered(words.phrase(column)) and label.isdigit():
        return _Part(qualifier=f"in {words.phrase(column)} {label}")
    return _Part(qualifier=f"{_whose(words, column)} {_value(label)}")


def _of_sex(words: Words, table: str, sex: str) -> _Part:
    if words.units(table) in ("pupils", "children"):
        return _Part(noun="girls" if sex == "female" else "boys")
    return _Part(noun=f"{sex} {words.units(table)}")


def _whose(words: Words, column: str) -> str:
    phrase = words.phrase(column).removeprefix("the ")
    return f"whose {phrase} {'were' if english.is_plural(phrase) else 'was'}"


def _value(label: str) -> str:
    return label.replace("-", "−") if re.fullmatch(r"-?[\d.]+", label) else quoted(label)


def _of_conditions(words: Words, table: str, conditions: Iterable[str | None]) -> list[_Part]:
    stated = {_tidied(text): phrase for text, phrase in words.plan.report.conditions.items()}
    parts = []
    for condition in filter(None, conditions):
        for test in [condition] if _tidied(condition) in stated else split_tests(condition):
            if phrase := stated.get(_tidied(test)):
                parts.append(_stated(words, table, phrase))
            elif test.lower() != "true":
                parts.append(next(_readings(words, table, test), _UNWORDED))
    return parts


def _tidied(expression: str) -> str:
    return "".join(expression.replace("'", '"').split()).casefold()


def _readings(words: Words, table: str, test: str) -> Iterator[_Part]:
    """A simple test of a column that the report has words for. Anything else has no reading."""
    if (match := _MISSING.fullmatch(test)) and (column := words.worded_column(match[2])):
        yield _Part(qualifier=f"{'with' if match[1] else 'without'} a record of {words.phrase(column)}")
    elif (match := _FLAG.fullmatch(test)) and (column := words.worded_column(match[2])):
        yield _level(words, table, column, "0" if match[1] else "1")
    elif (match := _AMONG.fullmatch(test)) and (column := words.worded_column(match[1])):
        values = [value.strip("\"'") for value in re.findall(LITERAL, match[2])]
        if column == words.plan.design.arm:
            yield _Part(qualifier=f"in {listed((words.the_arm(words.arm_called(arm)) for arm in values), 'or')}")
        else:
            labels = (_value(words.category(column, value)) for value in values)
            yield _Part(qualifier=f"{_whose(words, column)} {listed(labels, 'or')}")
    elif (match := _COMPARED.fullmatch(test)) and (column := words.worded_column(match[1])):
        sign, value = match[2], {"true": "1", "false": "0"}.get(match[3].lower(), match[3].strip("\"'"))
        if sign == "==":
            yield _level(words, table, column, value)
        elif sign in _SIGNS:
            yield _Part(qualifier=f"{_whose(words, column)} {_SIGNS[sign]} {_value(value)}")
        elif column == words.plan.design.arm:
            yield _Part(qualifier=f"outside {words.the_arm(words.arm_called(value))}")
        else:
            yield _Part(qualifier=f"other than {_joined('those', [_level(words, table, column, value)])}")
