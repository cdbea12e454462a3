"""The evaluator's own functions. Least squares written as one must give what our own least squares gives."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from lxml.html import fromstring

import made_up
import trialbook
from net.reading import parts, read
from trialbook.commands import export
from trialbook.context import VARIABLE, RunContext
from trialbook.report.review import details
from trialbook.report.words import Words
from trialbook.results import notes
from trialbook.results.compare import compare
from trialbook.results.files import write_results

OWN = {"estimator": "own", "method": "Least squares, with errors clustered by school"}


def least_squares(sample):
    model = smf.ols(f"{sample.attrs['outcome']} ~ treated + pre + region", sample)
    fit = model.fit(cov_type="cluster", cov_kwds={"groups": sample.school.cat.codes})
    sample["pre"] = 0.0  # which must reach no other analysis
    return trialbook.Effect(fit.params["treated"], fit.bse["treated"], sample.school.nunique() - 1, n=fit.nobs)


def analysed(folder, own, data=None, **keys):
    return trialbook.analyse(trialbook.load(made_up.write(folder, data, **keys)), own=own)


def everything_said(results):
    report = trialbook.Report(results)
    return " ".join(sentence for part in parts() for sentence in read(getattr(report, part)()).sentences)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    keys = {
        "outcomes": {"post": {"baseline": "pre"}, "passed": {"type": "binary", "baseline": "pre"}},
        "analyses": {"root": {"where": "post > 0", "transform": "log"}, "shuffled": {"permutations": 19}},
        "subgroups": {"fsm": "fsm", "pre": "pre"},
        "compliance": {"took": "took"},
        "missing": {"imputations": 3, "burn_in": 2, "threshold": "always"},
    }
    folder = tmp_path_factory.mktemp("own")
    ours = analysed(folder, {}, model={"estimator": "ols", "effect_sd": "empty_model"}, **keys)
    return ours, analysed(folder, dict.fromkeys(keys["outcomes"], least_squares), model=OWN, **keys)


def by_identity(results):
    return {(row.kind, row.name, row.group, row.outcome): row for row in results.estimates}


def test_it_gets_what_any_estimate_gets(both):
    ours, own = map(by_identity, both)
    compared = [key for key in ours if key[0] not in ("interaction", "from_interaction", "cace")]
    assert {key[0] for key in compared} >= {"main", "sensitivity", "subgroup", "imputed"}
    for key in compared:
        for field in (
            "n_arm",
            "estimate",
            "se",
            "df",
            "ci_low",
            "p",
            "effect_size",
            "months",
            "ratio",
            "permutation_p",
        ):
            assert getattr(own[key], field) == pytest.approx(getattr(ours[key], field)), (key, field)
        assert own[key].terms == () and set(own[key].warnings) <= set(ours[key].warnings)


def test_an_interaction_is_the_difference_between_the_levels(both):
    own = by_identity(both[1])
    first, second = (own["subgroup", "fsm", level, "post"] for level in "01")
    gap, variances = own["interaction", "fsm", "1", "post"], np.array([first.se, second.se]) ** 2
    assert (gap.estimate, gap.se**2) == pytest.approx((second.estimate - first.estimate, variances.sum()))
    assert gap.df == pytest.approx(variances.sum() ** 2 / np.sum(variances**2 / [first.df, second.df]))
    assert own["from_interaction", "fsm", "1", "post"].se == pytest.approx(second.se)
    assert own["interaction", "pre", None, "post"].cause.says(notes.OWN_GIVES_ONE_EFFECT)


def test_the_report_tells_it_and_the_review_shows_its_code(both):
    results = both[1]
    said, report = everything_said(results), trialbook.Report(results)
    assert "Least squares, with errors clustered by school." in said
    assert "normal distribution" not in said and "None" not in said
    assert report.values()["primary.effect"] == trialbook.Report(both[0]).values()["primary.effect"]
    assert any(results.estimates[0] in getattr(block, "source", ()) for block in report.forest()._blocks)
    assert (
        "def least_squares(sample):"
        in fromstring(str(details(Words(results), results.estimates[0]).html)).text_content()
    )
    assert any("function post" in change.name for change in compare(*both).params)


def giving(*numbers, **more):
    return {"mine": lambda sample: trialbook.Effect(*numbers, **more)}


@pytest.mark.parametrize(
    ("own", "note"),
    [
        (giving(0.1, 0.0), notes.OWN_NOT_FINITE),
        (giving(np.nan, 0.1), notes.OWN_NOT_FINITE),
        (giving(0.1, 0.1, n=5), notes.OWN_DROPPED_ROWS),
        ({"mine": lambda sample: float(sample.school[0])}, notes.OWN_RAISED),
    ],
)
def test_a_function_that_fails_is_a_row_with_its_reason(tmp_path, own, note):
    results = analysed(tmp_path, own, model={"estimator": "ols"}, analyses={"mine": OWN})
    assert results.estimates[-1].cause.says(note)
    assert "S000" not in results.model_dump_json()


def test_degrees_of_freedom_that_count_pupils_are_warned_of(tmp_path):
    results = analysed(tmp_path, giving(0.1, 0.1, 700), model={"estimator": "ols"}, analyses={"mine": OWN})
    assert "may ignore the clustering" in results.estimates[-1].warnings[0]
    assert export.main(tmp_path / "trial.yml", tmp_path / "export", []) == 0


@pytest.mark.parametrize(
    ("own", "keys", "said"),
    [
        ({}, OWN, "no function called 'mine'"),
        ({"mine": lambda sample: 0.2}, OWN, "returned a float"),
        (giving([1, 2], 0.1), OWN, "one number each"),
        ({}, {"estimator": "own"}, "add `method`"),
        ({}, {"method": "Words."}, "set estimator: own"),
    ],
)
def test_a_mistake_is_refused_in_words(tmp_path, own, keys, said):
    with pytest.raises(trialbook.InputError, match=said):
        analysed(tmp_path, own, model={"estimator": "ols"}, analyses={"mine": keys})


def spread(sample):
    by_group = sample.groupby(["year", "arm"], observed=True).post
    return by_group.agg(
        n="count", lower_quartile=lambda x: x.quantile(0.25), top="max", share_high=lambda x: (x.dropna() > 2.4).mean()
    )


def with_a_table(folder, function=spread, **keys):
    data = made_up.pupils().assign(year=lambda d: np.where(d.index % 100 == 7, "rare", np.where(d.fsm, "five", "six")))
    table = {"variables": "post", "by": "year", "function": "spread"}
    keys |= {"describe": {"spread": table}, "model": {"estimator": "ols"}}
    return data, analysed(folder, {"spread": function}, data, **keys)


def test_a_table_is_stored_shown_and_quoted(tmp_path):
    data, results = with_a_table(tmp_path)
    scores = data.query("year == 'five' and arm == 'new'").post
    report = trialbook.Report(results)
    line = report.describe()._blocks[0].lines[0]
    assert (line.group, line.label, line.cells[0]) == ("year: five", "new", str(scores.count()))
    assert line.cells[1] == report.values()["describe.spread.five.new.lower_quartile"]
    assert results.own_tables[0].value == pytest.approx(scores.quantile(0.25))
    assert "def spread" in report.describe()._blocks[1].html


def test_a_table_is_protected(tmp_path):
    data, results = with_a_table(tmp_path, disclosure={"threshold": 5})
    shown = {(cell.group, cell.arm, cell.statistic) for cell in results.own_tables if cell.value is not None}
    assert any(statistic == "lower_quartile" for *_, statistic in shown)
    assert "rare" not in {group for group, *_ in shown}
    assert "top" not in {statistic for *_, statistic in shown}
    high = data[data.post > 2.4].groupby(["year", "arm"]).size()
    assert (high < 5).any()
    assert not shown & {(*group, "share_high") for group in high[high < 5].index}
    assert "None" not in everything_said(results)


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda sample: sample.groupby("arm").post.mean(), "one column `n`"),
        (lambda sample: sample.groupby("arm").post.agg(n="size", mean="mean"), "is not the number"),
        (lambda sample: sample.groupby("region").post.agg(n="count"), "neither a figure"),
        (lambda sample: sample[["post"]].assign(n=1), "one row for each"),
    ],
)
def test_a_table_whose_counts_cannot_be_checked_is_refused(tmp_path, function, said):
    with pytest.raises(trialbook.InputError, match=said):
        with_a_table(tmp_path, function)


def test_nothing_is_called_in_a_rebuild_and_other_code_is_refused(tmp_path, monkeypatch):
    calls = []

    def counted(sample):
        calls.append(1)
        return spread(sample)

    write_results(with_a_table(tmp_path, counted)[1], tmp_path / "results.json")
    params = tmp_path / "trial.yml"
    monkeypatch.setenv(VARIABLE, RunContext(str(params), saved_results=str(tmp_path / "results.json")).encode())
    assert trialbook.analyse(trialbook.load(params), own={"spread": counted}).own_tables
    assert calls == [1]
    with pytest.raises(trialbook.InputError, match="has changed since"):
        trialbook.analyse(trialbook.load(params), own={"spread": spread})
