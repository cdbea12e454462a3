"""Everyone randomised is in one place, and every table agrees. pandas takes the expected counts from the data."""

import re

import numpy as np
import pytest
from pytest import approx

from analysis.trials import main, one, run
from made_up import pupils as made_up
from render.documents import html_text
from trialbook.disclosure import protect
from trialbook.errors import InputError
from trialbook.report.blocks import Plot, Prose, Table
from trialbook.report.concerns import attrition_concerns
from trialbook.report.sections import compliance, missing, participants, ratings, subgroups, summary
from trialbook.report.sections.contents import Contents
from trialbook.report.values import values
from trialbook.report.words import Words
from trialbook.results import notes
from trialbook.results.compare import compare
from trialbook.results.model import Results

QUICK = {"imputations": 2, "burn_in": 1}


def pupils(**keys):
    """40 schools of 20, with nothing missing."""
    frame = made_up(arms=("tutor", "control"), **keys)
    return frame.assign(post=frame.post.fillna(frame.pre), second=frame.pre + np.sin(frame.id))


def told(write, results):
    pieces = []
    for block in write(Words(results)):
        if isinstance(block, Prose) and not block.review:
            pieces.append(html_text(block.html))
        elif isinstance(block, Table):
            pieces += [block.caption, *block.notes]
    return " ".join(pieces)


def random_trial(seed):
    """The pupils, any file of schools, the params, and each arm's pupils who were randomised and have no row."""
    rng = np.random.default_rng([seed, 16])
    kind = ("cluster", "multisite", "individual", "two_stage")[seed % 4]
    arms = ("tutor", "online", "control") if kind == "two_stage" or rng.random() < 0.4 else ("tutor", "control")
    frame = made_up(arms=arms, schools=30, size=24, within=kind in ("multisite", "individual"), seed=seed)
    n = len(frame)
    if kind == "two_stage":
        frame["arm"] = frame.arm.where(frame.arm == "control", np.where(frame.id % 2, "tutor", "online"))
    frame = frame.assign(second=frame.pre + rng.normal(size=n), cohort=np.arange(n) // 6 % 2, early=rng.random(n) < 0.2)
    frame["early"] = frame.early.astype(float)
    for column in ("pre", "second", "fsm", "early"):
        frame[column] = frame[column].mask(rng.random(n) < rng.choice([0, 0.05, 0.25]))
    if rng.random() < 0.5:
        frame.loc[frame.school == "S004", "post"] = np.nan

    design = {"type": kind, "arm": "arm", "control": "control"} | (
        {} if kind == "individual" else {"cluster": "school"}
    )
    if len(arms) == 3:
        design |= {
            "pooled": {"either": ["tutor", "online"]},
            "comparisons": [["either", "control"], ["tutor", "online"]],
        }
    outcomes = {"post": {"baseline": "pre"}, "second": {"baseline": "pre", "primary": True}}
    keys = {
        "format": 1 + seed % 3 % 2,
        "design": design,
        "outcomes": outcomes,
        "model": {"estimator": "ols", "placebo": 0, "where": str(rng.choice(["true", "early == 0", "post > -1"]))},
        "analyses": {"plain": {"baseline": []}},
        "subgroups": {"fsm": {"column": "fsm", "outcomes": ["post", "second"]}},
        "security": {"subgroup": True},
        "balance": {"pupils": ["fsm"]},
        "missing": {"threshold": 0.99, "by": ["fsm"], "stress": ["lee_bounds"]},
    }
    tables, absent = {}, dict.fromkeys(arms, 0)
    match rng.choice(["cohorts", "completers", "unlisted", "plain"]):
        case "cohorts":
            outcomes["post"]["population"], outcomes["second"]["population"] = "cohort == 0", "cohort == 1"
        case "completers":
            absent = {arm: int(rng.choice([0, 3, 40])) for arm in arms}
            keys["flow"] = {
                "randomised": {arm: {"pupils": int((frame.arm == arm).sum()) + absent[arm]} for arm in arms}
            }
        case "unlisted" if kind == "cluster":
            tables["clusters"] = frame[["school", "arm"]].drop_duplicates()
            frame = frame[~frame.school.isin(["S000", "S001", "S006"])].reset_index(drop=True)
    return frame, tables, keys, absent


@pytest.fixture(scope="module", params=range(20))
def trial(request):
    frame, tables, keys, absent = random_trial(request.param)
    return frame, tables, keys, absent, run(frame, tables=tables, disclosure={}, **keys)


def places(frame, keys, outcome, required):
    """The rows randomised, those of them that the plan excludes, and those analysed."""
    rows = frame.query(keys["outcomes"][outcome].get("population", "id > 0"))
    excluded = {
        "true": rows.id < 0,
        "early == 0": rows.early != 0,
        "post > -1": (rows.post <= -1) | (rows.post.isna() & (outcome != "post")),
    }[keys["model"]["where"]]
    return rows, excluded, ~excluded & rows[list(required)].notna().all(axis=1)


def members(arm):
    return ["tutor", "online"] if arm == "either" else [arm]


@pytest.mark.parametrize("outcome", ["post", "second"])
def test_every_table_adds_up_to_the_ledger(trial, outcome):
    frame, tables, keys, absent, results = trial
    rows, excluded, analysed = places(frame, keys, outcome, (outcome, "pre"))
    about, unlisted = results.about(outcome), {}
    for arm in results.arms:
        in_arm, entry = rows.arm == arm, one(results.ledger, outcome=outcome, arm=arm)
        unlisted[arm] = 24 * (tables["clusters"].arm == arm).sum() - in_arm.sum() if tables else 0
        assert (entry.randomised, entry.unlisted) == (in_arm.sum() + absent[arm], unlisted[arm])
        assert (entry.analysed, entry.excluded) == (analysed[in_arm].sum(), excluded[in_arm].sum())
        assert entry.randomised == entry.analysed + entry.excluded + entry.missing

        assert one(about.flow, stage="randomised", arm=arm).pupils == entry.randomised
        assert one(about.flow, stage="analysed", arm=arm).pupils == entry.analysed
        assert sum(loss.pupils for loss in about.losses if loss.arm == arm) == entry.randomised - entry.analysed
        for sample, size in (("randomised", in_arm.sum()), ("analysed", entry.analysed)):
            assert {row.n + row.missing for row in about.balance if (row.sample, row.arm) == (sample, arm)} == {size}
        assert one(about.missing.amounts, variable=None, arm=arm).missing == (in_arm & ~analysed).sum()

    by_group = [row for row in about.missing.amounts if row.by]
    assert (sum(row.n for row in by_group), sum(row.missing for row in by_group)) == (len(rows), (~analysed).sum())
    decision, no_row = about.missing.decision, sum(absent.values())
    assert (decision.n, decision.missing) == ((~excluded).sum() + no_row, (~excluded & ~analysed).sum() + no_row)

    for pair in results.comparisons:
        arms = members(pair.arm) + members(pair.versus)
        in_pair, whose = rows.arm.isin(arms), {"outcome": outcome, "arm": pair.arm, "versus": pair.versus}
        everyone = in_pair.sum() + sum(absent[arm] + unlisted[arm] for arm in arms)
        assert one(results.ratings, group=None, **whose).attrition == approx(1 - analysed[in_pair].sum() / everyone)
        if everyone == in_pair.sum():
            assert one(results.ratings, group="1", **whose).attrition == approx(
                1 - analysed[in_pair & (rows.fsm == 1)].mean()
            )
        if pair == results.comparisons[0]:
            assert sum(one(about.mdes, stage="randomisation", group="overall").pupils) == approx(everyone)
            assert sum(one(about.mdes, stage="analysis", group="overall").pupils) == analysed[in_pair].sum()


def test_each_estimate_accounts_for_everyone_that_it_is_about(trial):
    frame, _, keys, absent, results = trial
    for row in results.estimates:
        rows, excluded, analysed = places(frame, keys, row.outcome, row.sample.required)
        for arm, n, raw in ((row.arm, row.n_arm, row.raw_arm), (row.versus, row.n_versus, row.raw_versus)):
            about, no_row = rows.arm.isin(members(arm)), sum(absent[member] for member in members(arm))
            if row.sample.level:
                about, no_row = about & (rows.fsm == float(row.group)), 0
            by_the_plan = sum(out.count for out in row.exclusions if out.arm == arm and out.column is None)
            assert (n, by_the_plan) == (analysed[about].sum(), excluded[about].sum())
            assert n + raw.missing + by_the_plan == about.sum() + no_row


def test_the_subgroup_table_counts_those_in_no_level(trial):
    frame, _, keys, absent, results = trial
    rows, pair = places(frame, keys, "post", ())[0], results.comparisons[0]
    blank = rows.fsm[rows.arm.isin(members(pair.arm))].isna().sum() + sum(absent[arm] for arm in members(pair.arm))
    text = told(subgroups.subgroups, results)
    if blank:
        assert f"for eligibility for free school meals: {blank} in " in text
    elif not (rows.fsm.isna().any() or any(absent.values())):
        assert "in no level" not in text


def test_disclosure_control_reconciles_the_counts_and_alters_none(trial):
    results = trial[-1]
    shown = protect(results)
    assert not any(note.code == notes.COUNTS_UNRECONCILED.code for note in shown.remarks)
    for true, entry in zip(results.ledger, shown.ledger, strict=True):
        for place in ("randomised", "analysed", "excluded", "missing", "not_in_file", "unlisted"):
            value = getattr(entry, place)
            assert value is None or (value == getattr(true, place) and not 0 < value < 10)
        if 0 < true.not_in_file < 10:  # the params give the number randomised, so the number in the file is a secret
            assert one(shown.about(true.outcome).missing.amounts, variable=None, arm=true.arm).n is None
    assert any(entry.analysed for entry in shown.ledger)
    assert Results.model_validate_json(shown.model_dump_json()).ledger == shown.ledger
    assert told(participants.attrition, shown) and told(summary.security, shown)


def with_unlisted(estimates=None, **keys):
    """Half of the programme's 20 schools list nobody."""
    frame = pupils()
    schools = frame[["school", "arm"]].drop_duplicates().assign(expected=np.nan)
    gone = schools.index[schools.arm == "tutor"][:10]
    if estimates:
        schools.loc[gone[: len(estimates)], "expected"] = estimates
        keys["flow"] = {"estimated_pupils": "expected"}
    return run(frame[~frame.school.isin(schools.school[gone])], tables={"clusters": schools}, **keys)


@pytest.mark.parametrize(
    ("estimates", "lost", "words"),
    [
        (None, 200, "estimated from the mean size of the other schools"),
        ([30] * 10, 300, "estimated from the expected sizes of those schools."),
        ([30] * 4, 240, "and otherwise from the mean size"),
    ],
)
def test_clusters_that_listed_nobody_are_lost_and_the_report_says_at_what_size(estimates, lost, words):
    results = with_unlisted(estimates)
    assert results.security[0].attrition == approx(lost / (600 + lost))
    for write in (participants.attrition, summary.security, ratings.security_rating, missing.missing):
        assert words in told(write, results) and "Every pupil" not in told(write, results)
    assert any("Attrition differs by" in concern for concern in attrition_concerns(Words(results)))


def test_a_file_of_completers_takes_its_numbers_randomised_from_the_params():
    stated = {"tutor": {"pupils": 500, "clusters": 23}, "control": {"clusters": 22}}
    results = run(pupils(), flow={"randomised": stated}, missing=QUICK)
    assert [(row.clusters, row.pupils) for row in results.flow if row.stage == "randomised"] == [(23, 500), (22, 400)]
    assert results.security[0].attrition == approx(140 / 940)
    assert (main(results).raw_arm.missing, results.missing.decision.imputed) == (100, False)
    assert "nothing could be imputed" in told(missing.missing, results)
    with pytest.raises(InputError, match="300 pupils are stated, but the data have 400"):
        run(pupils(), flow={"randomised": {"tutor": {"pupils": 300}}})
    with pytest.raises(InputError, match="tuter"):
        run(pupils(), flow={"randomised": {"tuter": {"pupils": 500}}})


def test_those_outside_the_population_are_in_the_flow():
    results = run(pupils().assign(year=lambda d: d.id % 4), model={"population": "year > 0"})
    assert (one(results.flow, stage="outside").pupils, results.security[0].attrition) == (200, 0)
    assert "making 800 in all" in told(participants.flow, results)


@pytest.mark.parametrize("where", ["post > -9", "valid == 1", "on_time == 1"])
def test_a_condition_that_is_unknown_for_want_of_the_outcome_leaves_pupils_missing(where):
    frame = pupils().assign(post=lambda d: d.post.mask(d.id % 5 == 0), on_time=lambda d: d.post * 0 + 1)
    results = run(frame, derive={"valid": "post > -9"}, model={"where": where}, missing=QUICK)
    assert (results.missing.decision.missing, [entry.excluded for entry in results.ledger]) == (160, [0, 0])
    assert one(results.estimates, kind="imputed").n_arm == 400


@pytest.fixture(scope="module")
def two_primaries():
    frame = pupils().assign(second=lambda d: d.second.mask(d.id % 4 == 0))
    outcomes = {"post": {"baseline": "pre"}, "second": {"baseline": "pre", "primary": True, "label": "Maths"}}
    security = {"awarded": {"second": 1, "fsm": 2}}
    return run(frame, outcomes=outcomes, missing=QUICK, subgroups={"fsm": "fsm"}, security=security)


def test_in_format_1_each_list_keeps_the_first_outcome_s_rows_alone(two_primaries):
    assert {row.outcome for row in two_primaries.security} == {"post"}
    assert one(two_primaries.flow, stage="analysed", arm="tutor").pupils == 400
    assert (one(two_primaries.further_security).attrition, one(two_primaries.estimates, kind="imputed").outcome) == (
        0.25,
        "second",
    )


def test_awards_go_to_the_outcome_or_subgroup_that_they_name(two_primaries):
    named = values(Words(two_primaries))
    assert (named["second.padlocks"], named["padlocks.fsm"], named["second.attrition.percent"]) == ("1", "2", "25.0%")
    assert named["padlocks"] == str(one(two_primaries.security, group=None).padlocks)
    assert "on maths has a security rating of one padlock" in told(summary.security, two_primaries)


def test_each_outcome_s_exhibits_have_their_own_names_and_are_cited_by_them(two_primaries):
    contents = Contents(two_primaries)
    parts = ("flow", "attrition", "characteristics", "sample_size", "mdes", "missing")
    blocks = [block for part in parts for block in getattr(contents, part)()._blocks]
    names = [block.name for block in blocks if isinstance(block, Table | Plot)]
    cited = {
        name
        for block in blocks
        if isinstance(block, Prose)
        for name in re.findall(r'data-ref="\w+\.(\w+)"', block.html)
    }
    assert len(names) == len(set(names)) and cited <= set(names)
    assert {"flow_second", "attrition_second", "balance_analysed_second", "missing_second"} <= cited
    assert "mdes_second" in names
    assert any(concern.startswith("Maths: 25.0%") for concern in attrition_concerns(Words(two_primaries)))


def test_a_change_in_the_second_outcome_s_flow_is_a_difference(two_primaries):
    (account,) = two_primaries.further_primaries
    moved = account.changed(flow=[row.changed(pupils=1) if row.stage == "enrolled" else row for row in account.flow])
    (change,) = compare(two_primaries, two_primaries.changed(further_primaries=[moved])).others
    assert (change.section, change.keys["outcome"]) == ("flow", "second")


def test_a_primary_outcome_of_schools_has_its_own_attrition():
    frame = pupils()
    schools = frame.groupby(["school", "arm"], as_index=False).pre.mean().rename(columns={"pre": "climate"})
    schools.loc[:9, "climate"] = np.nan
    outcomes = {"post": {}, "climate": {"table": "clusters", "primary": True}}
    results = run(frame, tables={"clusters": schools}, outcomes=outcomes, format=2, model={"placebo": 0}, disclosure={})
    assert one(results.security, outcome="climate").attrition == 0.25
    assert "Of the schools randomised, 25.0%" in told(summary.security, results)
    assert not protect(results).remarks


LOSSES = {
    "a school": (lambda d: d.school == "S001", notes.LOSES_CLUSTERS),
    "one arm's pupils": (lambda d: (d.arm == "tutor") & (d.id % 5 == 0), notes.LOSES_MORE_FROM_AN_ARM),
    "both arms' pupils": (lambda d: d.id % 5 == 0, None),
}


@pytest.mark.parametrize("case", LOSSES)
def test_an_analysis_that_loses_more_than_the_main_one_is_warned_of(case):
    blank, expected = LOSSES[case]
    frame = pupils().assign(fsm=lambda d: d.fsm.mask(blank(d)))
    analyses = {"adjusted": {"add_covariates": ["fsm"]}, "poorer": {"where": "fsm == 1"}}
    results = run(frame, analyses=analyses, subgroups={"fsm": "fsm"})
    for row in results.estimates[1:]:
        if row.name != "poorer" or case != "one arm's pupils":
            found = [w for w in (notes.LOSES_CLUSTERS, notes.LOSES_MORE_FROM_AN_ARM) if row.has_note(w)]
            assert found == ([expected] if expected else []), (row.kind, row.name)


def test_a_condition_is_warned_of_only_if_it_falls_on_one_arm_and_claims_an_effect():
    per_protocol = {"where": "took == 1 or arm == 'control'"}
    analyses = {
        "protocol": per_protocol,
        "described": per_protocol | {"causal": False},
        "north": {"where": "region == 'North'"},
    }
    results = run(pupils(), analyses=analyses)
    assert [row.name for row in results.estimates if row.warnings] == ["protocol"]


def cace(frame, format=1, **keys):
    results = run(
        frame,
        format=format,
        model={"placebo": 0},
        outcomes={"post": {}},
        compliance={"took": {"column": "took"} | keys},
    )
    return one(results.estimates, kind="cace"), results


@pytest.mark.parametrize(("format", "blank"), [(2, None), (1, "no"), (1, None), (2, "missing")])
def test_blank_compliance_in_the_programme_arm(format, blank):
    frame = pupils().assign(took=lambda d: d.took.mask(d.school.isin(["S000", "S002"])))
    row, results = cace(frame, format, **({"blank": blank} if blank else {}))
    counts_as_no = blank == "no" or (format, blank) == (2, None)
    kept = frame.fillna({"took": 0}) if counts_as_no else frame.dropna(subset="took")
    gaps = kept.groupby("arm")[["post", "took"]].mean().diff().loc["tutor"]
    assert row.estimate == approx(gaps.post / gaps.took)  # Wald's estimator
    assert row.has_note(notes.LOSES_CLUSTERS) != counts_as_no
    assert ("blank for 40 pupils" in told(compliance.compliance, results)) == counts_as_no


@pytest.mark.parametrize(
    ("coded", "cause"),
    [
        (lambda d: 5 * d.took, notes.TWO_VALUES_NOT_A_DOSE),
        (lambda d: (1 + 8 * d.took).where(d.arm == "tutor"), notes.TWO_VALUES_NOT_A_DOSE),
        (lambda d: 1 - d.took, notes.NEGATIVE_FIRST_STAGE),
        (lambda d: 20 - d.hours, notes.NEGATIVE_FIRST_STAGE),
    ],
)
def test_a_miscoded_measure_of_compliance_gives_no_result(coded, cause):
    row, results = cace(pupils().assign(took=coded))
    assert (row.estimate, row.cause.code) == (None, cause.code)
    assert "The effect on" not in told(summary.additional_findings, results)


@pytest.mark.parametrize("keys", [{}, {"arms": ["tutor"]}])
def test_an_arm_with_no_measure_of_compliance_has_no_cace_and_a_note(keys):
    frame = made_up(arms=("tutor", "online", "control"), schools=30)
    frame["took"] = frame.took.mask(frame.arm == "online", frame.id % 2 if keys else np.nan)
    row, results = cace(frame, 2, **keys)
    assert row.arm == "tutor" and not results.warnings
    assert "in the online arm, and so no complier effect" in told(compliance.compliance, results)
