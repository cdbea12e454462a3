"""Takes an estimator, known only by its declaration, through everything that starts from a main model."""

import re

import numpy as np
import pytest

import made_up
import trialbook
from commands.r_check import compared
from net.reading import parts, read
from trialbook.analysis.register import StudyRegister
from trialbook.analysis.study import Study
from trialbook.commands import export
from trialbook.data import load_dataset
from trialbook.disclosure import protect
from trialbook.estimators import ESTIMATORS
from trialbook.estimators.commands import NoEquivalent
from trialbook.plan.load import load_params
from trialbook.report.equivalents import r_command, stata_command
from trialbook.results import notes

OUTCOMES = {"continuous": "marks", "binary": "passed", "count": "marks"}
COMPLIANCE = {"compliance": {"took": {"column": "took"}}}
CHOICE = {"analyses": {"best": {"baseline": [], "choose": {"with_pre_test": {"baseline": "pre"}}}}}
IMPUTATION = {"missing": {"imputations": 3, "burn_in": 2, "threshold": "always"}}


def ways_to_ask():
    return [
        pytest.param(estimator, name.word, outcome_type, id=f"{estimator.name} as {name.word}, {outcome_type}")
        for estimator in ESTIMATORS.values()
        if not estimator.own  # tests/test_own.py takes it the same way, with a function
        for name in estimator.asked_for_as
        for outcome_type in name.outcome_types
    ]


def pupils():
    """The programme raises both outcomes clearly. Marks are whole and not negative, so any model can fit them."""
    frame = made_up.pupils(effect=0.8, schools=30, size=16)
    return frame.assign(
        marks=(12 + 3 * frame.post).round().clip(0, 18),
        passed=frame.passed.where(frame.post.notna()),
        pre=frame.pre.where(np.arange(len(frame)) % 15 > 0),
    )


def write(folder, estimator, word, outcome_type, **keys):
    outcome = {"type": outcome_type, "baseline": "pre", "estimator": word}
    if estimator.supports.limits:
        outcome["limits"] = [0, 18]
    if estimator.bayesian:
        outcome["draws"] = 1000
    return made_up.write(folder, pupils(), outcomes={OUTCOMES[outcome_type]: outcome}, **keys)


def refusal(params):
    with pytest.raises(trialbook.InputError) as raised:
        trialbook.load(params)
    return str(raised.value)


def sentences(results):
    report = trialbook.Report(results)
    return {part: read(getattr(report, part)()).sentences for part in parts()}


def travel(folder, estimator, word, outcome_type):
    title, scale = estimator.description.title, estimator.scales[outcome_type]
    keys, kinds = {"subgroups": {"fsm": "fsm"}}, {"main", "subgroup", "interaction"}
    for kind, section, supported in (
        ("cace", COMPLIANCE, estimator.supports.cace != "refused"),
        ("imputed", IMPUTATION, estimator.supports.imputation),
        ("sensitivity", CHOICE, estimator.likelihood is not None),
    ):
        if supported:
            keys, kinds = keys | section, kinds | {kind}
        else:
            assert f"a {title} model" in refusal(write(folder, estimator, word, outcome_type, **section))
    if scale == "ratio":
        for key in ({"effect_method": "bootstrap"}, {"effect_sd": "pooled"}):
            assert "has no effect size" in refusal(write(folder, estimator, word, outcome_type, analyses={"a": key}))

    params = write(folder, estimator, word, outcome_type, **keys)
    results = trialbook.analyse(trialbook.load(params))
    _check_estimates(results, estimator, scale, kinds)
    _check_words(results, estimator, scale)
    _check_protection(results, params)
    _check_commands(results, estimator, params)


def _check_estimates(results, estimator, scale, kinds):
    assert kinds <= {row.kind for row in results.estimates}
    for row in results.estimates:
        assert row.failure is None, row.kind
        assert row.ci_low < row.estimate < row.ci_high
        if row.kind != "cace":  # which is by two-stage least squares, whatever the main model
            assert (row.model.estimator, row.scale) == (estimator.name, scale)
        if row.kind != "interaction":
            assert row.ci_low > 0, "the programme's effect is large"
        if row.kind == "sensitivity":
            assert [option.name for option in row.candidates if option.chosen] == ["with_pre_test"]
        if row.kind == "cace":
            reasons = [note.values["because"] for note in row.remarks if note.says(notes.CACE_NOT_COMPARABLE)]
            assert reasons == ([] if estimator.supports.cace == "comparable" else [estimator.supports.cace.because])
        if row.scale != "difference":
            assert (row.effect_size, row.months) == (None, None)


def _check_words(results, estimator, scale):
    said = sentences(results)
    (main,) = (row for row in results.estimates if row.kind == "main")
    methods, conclusions = " ".join(said["methods"]), " ".join(said["key_conclusions"])
    assert estimator.description.kind(main.model) in methods
    assert bool(re.search("Bayesian|posterior", methods)) == estimator.bayesian
    assert ("month" in conclusions) == (scale == "difference")
    everything = " ".join(sentence for part in said.values() for sentence in part if not sentence.startswith("$$"))
    unfinished = re.findall(r".{0,30}(?:\b(?:nan|None|Not estimated|not estimated)\b|[{}]).{0,30}", everything)
    assert not unfinished, unfinished


def _check_protection(results, params):
    """The fits are slow, so these results are protected in place of a second run's."""
    loaded = load_params(params)
    register = StudyRegister(Study(loaded.plan, loaded.origin, load_dataset(loaded)))

    def protected(threshold):
        stored = results.model_dump(mode="json")
        stored["provenance"]["params"]["disclosure"] = {"threshold": threshold}
        unprotected = trialbook.Results.model_validate(stored)
        unprotected._register = register
        return protect(unprotected)

    for shown, true in zip(protected(3).estimates, results.estimates, strict=True):
        if true.kind == "main":
            assert (shown.estimate, shown.ratio, shown.odds_ratio) == (true.estimate, true.ratio, true.odds_ratio)
    nothing = protected(10_000)
    for row in nothing.estimates:
        numbers = {name for name, value in row if isinstance(value, float)}
        assert row.withheld and numbers <= {"per"}
    assert not re.search(r"\d\.\d", " ".join(sentences(nothing)["key_conclusions"]))


def _check_commands(results, estimator, params):
    for row in results.estimates:
        for commands, write_command in ((estimator.r, r_command), (estimator.stata, stata_command)):
            text = write_command(results, row)
            if isinstance(commands, NoEquivalent) and row.kind != "cace":
                assert commands.reason in text
            else:
                assert row.outcome in text
    assert export.main(params, params.parent / "export", []) == 0
    if not isinstance(estimator.r, NoEquivalent) and not estimator.r.slow:
        table = compared(params.parent / "export")
        assert (table.verdict == "agrees").sum() >= 8  # an estimate and SE for each of four models
