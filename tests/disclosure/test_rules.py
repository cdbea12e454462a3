"""Disclosure control fails closed: whatever is added to the results is refused or withheld until code protects it."""

from typing import Any

import pytest
from pydantic import create_model

from disclosure.small_trials import analysed, plan, pupils
from trialbook.disclosure import protect, tallies
from trialbook.disclosure.rule_checks import RuleError, checked_rules
from trialbook.disclosure.rule_kinds import Category, Count, Key, Never, Notes, Rows, Statistic, Text
from trialbook.disclosure.rules import RULES
from trialbook.disclosure.scope import Scope
from trialbook.results import base, notes
from trialbook.results.base import Number, Row
from trialbook.results.estimates import Correlation
from trialbook.results.model import Results
from trialbook.results.notes import Note


class Absence(Row):
    """A table that disclosure control has never heard of."""

    arm: str
    language: str | None = None
    n: base.Count
    mean: Number = None
    longest: Number = None
    remarks: tuple[Note, ...] = ()


class WithAbsences(Results):
    absences: tuple[Absence, ...] = ()


class CorrelationWithOutliers(Correlation):
    outliers: base.Count = None


class WithOutliers(Results):
    correlations: tuple[CorrelationWithOutliers, ...] = ()


ABSENCE_RULES = (
    Key("arm"),
    Category("language", column=lambda plan, row: "language"),
    Count("n"),
    Statistic("mean", needs="n"),
    Never("longest"),
    Notes("remarks"),
)
TWO = Absence(arm="Control", n=2, mean=41.5, longest=80)
FIFTY = Absence(arm="Tutoring", n=50, mean=3.5, longest=12)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    frame = pupils(1, size=30)
    frame["language"] = ["Cornish"] + [("English", "Polish")[i % 2] for i in range(len(frame) - 1)]
    params = plan(balance={"pupils": ["language"]}, subgroups={"language": "language"})
    return analysed(tmp_path_factory.mktemp("trial"), frame, params)


def extended(results, model, **fields):
    longer = model(**{name: getattr(results, name) for name in Results.model_fields} | fields)
    longer._register = results._register
    return longer


@pytest.fixture
def with_absences(results, monkeypatch):
    """The results with a new table, which has honest rules but no code."""
    monkeypatch.setitem(RULES, WithAbsences, (*RULES[Results], Rows("absences")))
    monkeypatch.setitem(RULES, Absence, ABSENCE_RULES)
    return extended(results, WithAbsences, absences=[TWO, FIFTY])


@pytest.fixture
def with_outliers(results, monkeypatch):
    """The results with a new field in a table that is protected already. The field has no rule."""
    monkeypatch.setitem(RULES, WithOutliers, RULES[Results])
    monkeypatch.setitem(RULES, CorrelationWithOutliers, RULES[Correlation])
    rows = [CorrelationWithOutliers(**dict(row), outliers=count) for row in results.correlations for count in (2, 50)]
    return extended(results, WithOutliers, correlations=rows)


@pytest.fixture
def build(with_absences):
    return Scope(with_absences, 10).build


def test_every_field_of_the_results_has_a_rule_and_no_rule_is_left_over():
    rules = checked_rules(Results)
    assert rules.keys() == RULES.keys()
    for row_class, by_field in rules.items():
        assert by_field.keys() == row_class.model_fields.keys()


def test_a_new_field_is_refused(with_outliers):
    with pytest.raises(RuleError, match=r"no rule for CorrelationWithOutliers\.outliers"):
        protect(with_outliers)


def test_a_new_count_cannot_be_passed_off_as_a_key(with_outliers, monkeypatch):
    monkeypatch.setitem(RULES, CorrelationWithOutliers, (*RULES[Correlation], Key("outliers")))
    with pytest.raises(RuleError, match="only with a reason"):
        protect(with_outliers)


@pytest.mark.parametrize("kind", [Count, Statistic, Never])
def test_a_rule_alone_shows_nothing_of_a_new_field(results, with_outliers, monkeypatch, kind):
    monkeypatch.setitem(RULES, CorrelationWithOutliers, (*RULES[Correlation], kind("outliers")))
    shown = protect(with_outliers).correlations
    assert [(row.outliers, row.r) for row in shown] == [(None, results.correlations[0].r)] * 2


@pytest.mark.parametrize("rows", [[TWO], []], ids=["with rows", "empty in this run"])
def test_a_new_table_is_refused_until_it_and_its_rows_have_rules(results, monkeypatch, rows):
    new = extended(results, WithAbsences, absences=rows)
    monkeypatch.setitem(RULES, WithAbsences, RULES[Results])
    with pytest.raises(RuleError, match=r"no rule for WithAbsences\.absences"):
        protect(new)
    monkeypatch.setitem(RULES, WithAbsences, (*RULES[Results], Rows("absences")))
    with pytest.raises(RuleError, match="no rules for Absence"):
        protect(new)


def test_a_new_table_with_rules_and_no_code_is_withheld_whole(results, with_absences):
    assert protect(with_absences).model_dump() == protect(results).model_dump() | {"absences": ()}


def test_a_row_of_a_class_that_the_model_does_not_declare_is_refused(results):
    row = CorrelationWithOutliers(**dict(results.correlations[0]), outliers=2)
    with pytest.raises(RuleError, match="no rules for CorrelationWithOutliers"):
        protect(results.changed(correlations=[row]))


def test_a_count_of_two_and_its_mean_are_withheld_even_if_code_supplies_them(build):
    assert build(TWO, n=2, mean=41.5) == Absence(arm="Control", n=None)
    assert build(FIFTY, n=50, mean=3.5) == Absence(arm="Tutoring", n=50, mean=3.5)
    assert [build(TWO, n=n).n for n in (0, 1, 9, 10)] == [0, None, None, 10]


def test_a_statistic_falls_with_the_count_that_it_needs(build):
    assert build(FIFTY, n=None, mean=3.5).mean is None
    assert build(FIFTY, mean=3.5).mean is None


@pytest.mark.parametrize(
    ("supplied", "message"),
    [({"longest": 12}, "cannot be supplied"), ({"arm": "Other"}, "cannot be supplied"), ({"sd": 1}, "no field sd")],
)
def test_only_a_field_that_is_left_to_code_can_be_supplied(build, supplied, message):
    with pytest.raises(RuleError, match=message):
        build(FIFTY, **supplied)


def test_a_table_takes_only_rows_that_were_built(with_absences, build):
    built = build(TWO)
    assert build(with_absences, provenance=build(with_absences.provenance), absences=[built]).absences == (built,)
    for row in (TWO, built.changed(n=2)):
        with pytest.raises(RuleError, match="not built by the rules"):
            build(with_absences, absences=[built, row])


def test_a_new_tables_rare_category_is_left_out_by_its_rule(with_absences, build):
    rows = [build(FIFTY.changed(language=name), language=name) for name in ("Cornish", "Polish")]
    assert [row.language for row in rows] == [None, "Polish"]
    assert build(with_absences, provenance=build(with_absences.provenance), absences=rows).absences == (rows[1],)


@pytest.mark.parametrize(("schools", "is_shown"), [(None, False), (1, False), (2, False), (3, True)])
def test_a_row_of_one_or_two_schools_is_withheld_even_if_code_supplies_it(results, build, schools, is_shown):
    row = next(row for row in results.balance if row.variable == "pre").changed(clusters=schools)
    shown = build(row, n=row.n, missing=0, mean=row.mean, rounded_mean=50)
    assert (shown.n, shown.missing, shown.mean, shown.rounded_mean) == (
        (row.n, 0, row.mean, 50) if is_shown else (None,) * 4
    )
    assert shown.clusters is None


def test_a_category_of_a_column_that_names_schools_is_never_shown(with_absences, monkeypatch):
    rules = [rule for rule in ABSENCE_RULES if not isinstance(rule, Category)]
    monkeypatch.setitem(RULES, Absence, (*rules, Category("language", column=lambda plan, row: "school")))
    assert Scope(with_absences, 10).build(FIFTY, language="SCH9001").language is None


def test_a_new_tables_notes_lose_what_they_quote(build):
    quoting = notes.DROPPED_CATEGORIES(column="language", categories=("Cornish",), why=notes.CONSTANT)
    wrapped = notes.IN_SOME_IMPUTATIONS(cause=quoting)
    assert "Cornish" in wrapped.text
    shown = build(FIFTY, remarks=(quoting, wrapped))
    assert shown.remarks[0].text == "Part of 'language' is constant in this sample and was dropped."
    assert "Cornish" not in shown.model_dump_json()


def test_a_subgroups_stored_sample_is_left_out_with_its_group(results):
    levels = [row for row in protect(results).estimates if row.kind == "subgroup"]
    expected = ["English", "Polish"]
    assert [row.group for row in levels] == [row.sample.level.category for row in levels] == expected


def test_a_new_tables_counts_are_in_the_checkers_pack(build):
    found = [tuple(tally) for row in (TWO, FIFTY) for tally in tallies(build(row, n=row.n))]
    assert found == [("arm Control", "n", "cases", None), ("arm Tutoring", "n", "cases", 50)]


def check(monkeypatch, annotation, *rules):
    model = create_model("New", __base__=Row, value=(annotation, ...))
    monkeypatch.setitem(RULES, model, rules)
    return checked_rules(model)[model]


@pytest.mark.parametrize("annotation", [int, Number, tuple[base.Count, ...], dict[str, float], dict[str, Any], tuple])
def test_whatever_could_hold_a_number_is_kept_only_with_a_reason(monkeypatch, annotation):
    with pytest.raises(RuleError, match="only with a reason"):
        check(monkeypatch, annotation, Key("value"))
    rule = Key("value", reason="It comes from the params.")
    assert check(monkeypatch, annotation, rule) == {"value": rule}


@pytest.mark.parametrize(
    ("annotation", "rules", "message"),
    [
        (tuple[Correlation, ...], [Key("value", reason="Harmless.")], "holds rows"),
        (Note | None, [Key("value", reason="Harmless.")], "holds rows or notes"),
        (tuple[Correlation, ...], [Statistic("value")], "holds rows"),
        (tuple[Correlation, ...], [Count("value")], "more than numbers"),
        (int, [Text("value")], "more than text"),
        (int, [Category("value", column=lambda plan, row: "language")], "more than text"),
        (str, [Notes("value")], "ruled to be notes"),
        (tuple[int, ...], [Rows("value")], "ruled to be rows"),
        (tuple[Note, ...], [Rows("value")], "ruled to be rows"),
        (int, [Count("value"), Never("value")], "two rules"),
        (int, [Count("value gone")], "not a field"),
        (float, [Statistic("value", needs="n")], "only the counts in its own row"),
    ],
)
def test_a_rule_must_suit_its_field(monkeypatch, annotation, rules, message):
    with pytest.raises(RuleError, match=message):
        check(monkeypatch, annotation, *rules)
