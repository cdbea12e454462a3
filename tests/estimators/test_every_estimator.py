"""Whatever is declared is tested here, without being listed."""

import ast
import dataclasses
from pathlib import Path

import pytest

import made_up
import trialbook
from estimators.journey import CHOICE, travel, ways_to_ask
from trialbook.analysis.impact import choice
from trialbook.estimators import ESTIMATORS, WORDS, commands, declaration

LIBRARY = Path(trialbook.__file__).parent


@pytest.mark.parametrize(("estimator", "word", "outcome_type"), ways_to_ask())
def test_it_works_everywhere_or_is_refused_in_words(tmp_path, estimator, word, outcome_type):
    travel(tmp_path, estimator, word, outcome_type)


def test_a_declaration_can_leave_no_question_open():
    parts = [part for part in vars(declaration).values() if dataclasses.is_dataclass(part)]
    assert {declaration.Estimator, declaration.Supports, commands.InR} <= set(parts)
    for field in (field for part in parts for field in dataclasses.fields(part)):
        assert field.default is field.default_factory is dataclasses.MISSING, field.name


def test_a_fit_that_gives_no_bic_is_never_chosen(tmp_path, monkeypatch):
    fit = choice.fit
    monkeypatch.setattr(choice, "fit", lambda *arguments: dataclasses.replace(fit(*arguments), bic=None))
    results = made_up.analysed(tmp_path, **CHOICE)
    options = results.estimates[-1].candidates
    assert [(option.chosen, option.failure) for option in options] == [(False, "Its fit gives no BIC.")] * 2


def names_tested(source):
    """The lines on which a comparison or a `case` holds an estimator's name."""
    tests = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Compare | ast.MatchValue))
    constants = (part for test in tests for part in ast.walk(test) if isinstance(part, ast.Constant))
    return [constant.lineno for constant in constants if constant.value in {*ESTIMATORS, *WORDS}]


def test_no_code_tests_an_estimators_name():
    assert names_tested("a = 1\nif spec.estimator in ('ols', 'x'): pass") == [2]
    lines = {path: names_tested(path.read_text(encoding="utf-8")) for path in LIBRARY.rglob("*.py")}
    assert {path.name: found for path, found in lines.items() if found} == {}
