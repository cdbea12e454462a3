"""No small count is published, and none can be solved for."""

import pytest

from disclosure.small_trials import analysed, random_trial
from disclosure.solver import Fact, Reader
from trialbook.disclosure import protect

THRESHOLD = 10


# The later seeds need the indirect relations: unpublished crossings, and gaps within gaps.
@pytest.fixture(scope="module", params=[*range(14), 403, 412, 620, 821])
def trial(request, tmp_path_factory):
    frame, params = random_trial(request.param)
    results = analysed(tmp_path_factory.mktemp("trial"), frame, params)
    reader, shown = Reader(frame, params), protect(results)
    true, published = reader.facts(results), reader.facts(shown)
    return reader, true, published, reader.small_groups(true + published, THRESHOLD), results, shown


def test_the_reader_understands_every_count_and_none_is_altered(trial):
    reader, true, published, *_ = trial
    for fact in true + published:
        assert fact.value is None or fact.value == pytest.approx(reader.truth[fact.kinds].sum(), abs=1e-4), fact.name


def test_no_published_count_is_small(trial):
    published = trial[2]
    assert [fact.name for fact in published if fact.value and round(fact.value) < THRESHOLD] == []


def test_no_small_count_or_gap_can_be_solved_for(trial):
    reader, _, published, groups, *_ = trial
    assert groups
    assert reader.solved(published, groups) == []


def test_the_reader_would_solve_them_if_only_the_small_counts_were_withheld(trial):
    reader, true, _, groups, *_ = trial
    naive = [Fact(f.name, f.kinds, None if f.value and f.value < THRESHOLD else f.value, f.least) for f in true]
    assert reader.solved(naive, groups[-12:])


def test_the_analysed_n_and_the_primary_estimate_are_kept(trial):
    *_, results, shown = trial
    assert shown.warnings == results.warnings
    for true, row in zip(results.flow, shown.flow, strict=True):
        assert row.stage != "analysed" or row.pupils == true.pupils
    main = [[row for row in each.estimates if row.kind == "main"] for each in (results, shown)]
    for true, row in zip(*main, strict=True):
        if true.outcome == "post" and true.df >= THRESHOLD:
            assert row == true.changed(
                raw_arm=row.raw_arm, raw_versus=row.raw_versus, exclusions=row.exclusions, terms=row.terms
            )
            assert (row.raw_arm.mean, row.raw_versus.sd) == (true.raw_arm.mean, true.raw_versus.sd)


def test_a_mean_is_never_shown_without_its_n(trial):
    shown = trial[-1]
    for row in (*shown.balance, *shown.descriptives, *shown.outcome_summaries, *shown.missing.comparison):
        assert row.mean is row.sd is None or row.n >= THRESHOLD
        assert row.median is None or row.n >= 2 * THRESHOLD
        assert row.min is row.max is None
    for row in shown.estimates:
        for n, raw in ((row.n_arm, row.raw_arm), (row.n_versus, row.raw_versus)):
            assert raw.mean is raw.sd is None or n >= THRESHOLD
