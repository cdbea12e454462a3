"""No small count is published, nor any figure for one or two schools, and none can be solved for."""

import os
from dataclasses import replace
from types import SimpleNamespace

import pytest

from disclosure.small_trials import FEATURES, analysed, random_trial, trial_with
from disclosure.solver import Reader
from trialbook.disclosure import protect

THRESHOLD = 10
# The later seeds need the indirect relations: unpublished crossings, and gaps within gaps.
TRIALS = [(None, seed) for seed in (*range(14), 403, 412, 620, 821)]
TRIALS += [(feature, seed) for feature in FEATURES for seed in (0, 1)]
TRIALS += [("counts", 7), ("counts", 8)]  # two outcomes are blank for the same pupils
if further := os.environ.get("TRIALBOOK_SEEDS"):  # such as 100-110, to try more than the suite has time for
    TRIALS = [(feature, seed) for feature in (None, *FEATURES) for seed in range(*map(int, further.split("-")))]


@pytest.fixture(scope="module", params=TRIALS, ids=lambda case: f"{case[0] or 'plain'}-{case[1]}")
def trial(request, tmp_path_factory):
    feature, seed = request.param
    frame, params = trial_with(feature, seed) if feature else random_trial(seed)
    results = analysed(tmp_path_factory.mktemp("trial"), frame, params)
    reader, shown = Reader(frame, params), protect(results)
    true, published = reader.facts(results), reader.facts(shown)
    groups = reader.groups_and_gaps(true + published)
    small = [(name, kinds) for name, kinds in groups if reader.truth[kinds].sum() < THRESHOLD]
    return SimpleNamespace(**locals())


def test_the_reader_understands_every_count_and_mean_and_none_is_altered(trial):
    reader = trial.reader
    for fact in trial.true + trial.published:
        assert fact.value is None or fact.value == pytest.approx(reader.truth[fact.kinds].sum(), abs=1e-4), fact.name
        if fact.mean is not None:
            assert fact.mean == pytest.approx(reader.frame[fact.column][fact.kinds[reader.kind_of]].mean()), fact.name


def test_no_published_count_is_small_or_of_one_or_two_schools(trial):
    counts = [fact for fact in trial.published if fact.value]
    assert [fact.name for fact in counts if round(fact.value) < THRESHOLD] == []
    assert [fact.name for fact in counts if trial.reader.is_a_school_or_two(fact.kinds)] == []


def test_no_small_count_or_gap_can_be_solved_for(trial):
    assert trial.reader.solved(trial.published, trial.small) == []


def test_the_pupils_in_one_or_two_schools_follow_from_nothing_but_the_headline_counts(trial):
    reader = trial.reader
    schools = [(name, kinds) for name, kinds in trial.groups if reader.is_a_school_or_two(kinds)]
    # A lost school's size is not worth an arm's randomised n. A reader also sees which lists have no row.
    headline = [f for f in trial.published if f.value == 0 or f.name.startswith(("flow randomised", "flow analysed"))]
    found = reader.solved(trial.published, schools)
    if found:
        pupils = {name: kinds[reader.kind_of].tobytes() for name, kinds in schools}
        allowed = {pupils[name] for name in reader.solved(headline, schools)}
        assert [name for name in found if pupils[name] not in allowed] == []


def test_no_total_for_a_few_pupils_or_schools_follows_from_the_means(trial):
    assert trial.reader.isolated_totals(trial.published, trial.groups, THRESHOLD) == []


def test_the_reader_would_succeed_if_only_the_obvious_cells_were_withheld(trial):
    reader = trial.reader

    def is_obvious(fact):
        return fact.value and (fact.value < THRESHOLD or reader.is_a_school_or_two(fact.kinds))

    naive = [replace(fact, value=None, mean=None) if is_obvious(fact) else fact for fact in trial.true]
    if trial.feature in ("places", "own"):
        assert any("in schools" in name for name in reader.isolated_totals(naive, trial.groups, THRESHOLD))
    elif trial.feature is None or trial.small:
        assert reader.solved(naive, trial.small[-12:])


def test_every_estimate_and_coefficient_rests_on_enough_pupils_events_and_schools(trial):
    reader = trial.reader

    def is_enough(kinds):
        return reader.truth[kinds].sum() >= THRESHOLD and not reader.is_a_school_or_two(kinds)

    for row in trial.shown.estimates:
        if row.estimate is None:
            assert not row.terms and row.joint_test is None
            continue
        among, retained, columns = reader.sample_of(row)
        used = among & retained & reader.has(*columns) & reader.in_arms(*row.sample.arms)
        cells = [used & reader.in_arms(arm) for arm in (row.arm, row.versus) if arm in row.sample.arms]
        if row.kind in ("interaction", "from_interaction"):
            cells = [cell & reader.having(row.name, row.group) for cell in cells]
        if events := {"passed": "passed", "absences": "any absence"}.get(row.outcome):
            split = [cell & reader.having(events, value) for cell in cells for value in "01"]
            cells += [cell for cell in split if reader.truth[cell].sum()]
        for variable, category in [(row.slope_on, None), *((term.variable, term.category) for term in row.terms)]:
            if variable == "fsm":
                cells += [used & reader.having("fsm", value) for value in "01"]
            elif category:  # it is measured from the first category
                first = min(reader.frame[variable][used[reader.kind_of]])
                cells += [used & reader.having(variable, each) for each in (category, first)]
        assert all(map(is_enough, cells)), (row.kind, row.name, row.group, row.outcome)
    assert "SCH9" not in (text := trial.shown.model_dump_json()) and "TUT" not in text
    assert not [row for row in trial.shown.descriptives if row.sample == "tutors"]


def test_each_new_kind_of_result_is_there_to_be_read(trial):
    """Or the tests above would pass for want of anything to test."""
    estimates = [row for row in trial.results.estimates if row.estimate is not None]
    is_there = {
        "pooled": any(row.arm == "Either" for row in estimates),
        "two_stage": len({row.randomisation.between_clusters for row in trial.shown.comparisons}) == 2,
        "delivery": any(row.model.delivery for row in estimates),
        "second": any(row.pupils for account in trial.shown.further_primaries for row in account.flow),
        "stated": any(row.not_in_file for row in trial.results.ledger),
        "counts": any(row.ratio for row in estimates),
        "associations": any(row.slope_on and row.estimate for row in trial.shown.estimates),
        "own": any(cell.value for cell in trial.results.own_tables),
        "weights": any(row.raw_arm.effective_n for row in estimates),
        "undecided": any(row.sample.undecided for row in estimates),
    }
    assert is_there.get(trial.feature, trial.shown.flow)


def test_the_analysed_n_and_the_primary_estimate_are_kept(trial):
    results, shown = trial.results, trial.shown
    assert shown.warnings == results.warnings
    for true, row in zip(results.flow, shown.flow, strict=True):
        assert row.stage != "analysed" or row.pupils == true.pupils or trial.feature in ("stated", "second")
    main = [[row for row in each.estimates if row.kind == "main"] for each in (results, shown)]
    for true, row in zip(*main, strict=True):
        if true.outcome == "post" and true.df >= THRESHOLD:
            assert (row.estimate, row.ci_low) == (true.estimate, true.ci_low)
            if trial.feature in ("stated", "second"):  # there an analysed n may have to go
                continue
            assert row == true.changed(
                raw_arm=row.raw_arm, raw_versus=row.raw_versus, exclusions=row.exclusions, terms=row.terms
            )
            assert (row.raw_arm.mean, row.raw_versus.sd) == (true.raw_arm.mean, true.raw_versus.sd)


def test_a_mean_is_never_shown_without_its_n(trial):
    shown = trial.shown
    for row in (*shown.balance, *shown.descriptives, *shown.outcome_summaries, *shown.missing.comparison):
        assert row.mean is row.sd is None or row.n >= THRESHOLD
        assert row.median is None or row.n >= 2 * THRESHOLD
        assert row.min is row.max is None
    for row in shown.estimates:
        for n, raw in ((row.n_arm, row.raw_arm), (row.n_versus, row.raw_versus)):
            assert raw.mean is raw.sd is None or n >= THRESHOLD
