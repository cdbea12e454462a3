"""Absorbing a covariate's categories gives what a column for each gives, which the other tests check against R."""

import numpy as np
import pytest

from analysis.designs import BINARY, analysed, pupils_of
from analysis.trials import main, one
from trialbook.analysis.missing import blocks
from trialbook.analysis.model import absorption
from trialbook.errors import InputError
from trialbook.results import notes

PAIRS = {"type": "individual", "strata": "pair"}
SITES = {"type": "multisite", "cluster": "site"}
FIELDS = """estimate se df effect_size effect_low permutation_p placebo_coverage first_stage_f risk_ratio
risk_ratio_low ratio adjusted_mean_arm coefficients aic""".split()  # noqa: SIM905


def pupils():
    frame = pupils_of("paired_pupils").drop(index=[3, 10])
    return frame.assign(site=frame.pair // 3, region=frame.pair // 40, weight=1 + frame.index % 3, hours=2**frame.post)


@pytest.mark.parametrize(
    ("design", "model"),
    [
        (PAIRS, {"permutations": 30, "placebo": 30, "add_covariates": "region"}),
        (PAIRS, {"inference": "classical", "effect_method": "bootstrap", "draws": 100}),
        (PAIRS, {"inference": "cr2"}),
        (PAIRS, {"weights": "weight"}),
        (PAIRS, {"inference": "cr1", "error_clusters": "site"}),
        (SITES, {"inference": "cr2", "effect_sd": "adjusted_model"}),
        (SITES, {"inference": "cr2", "weights": "weight"}),
        (SITES | {"strata": "pair"}, {"inference": "cr2"}),
    ],
)
def test_it_changes_no_number(design, model, monkeypatch):
    keys = {
        "model": {"estimator": "ols"} | model,
        "outcomes": {"late": {"baseline": "pre"}, "hours": {"transform": "log"}} | BINARY,
        "subgroups": {"fsm": "fsm"},
        "compliance": {"took": {"column": "took", "outcomes": ["late", "hours"]}},
    }
    absorbed = analysed("paired_pupils", design, pupils(), **keys)
    monkeypatch.setattr(absorption, "MOST_CATEGORIES", np.inf)
    dense = analysed("paired_pupils", design, pupils(), **keys)
    assert main(absorbed).estimate is not None
    for ours, theirs in zip(absorbed.estimates, dense.estimates, strict=True):
        found, expected = ({field: getattr(row, field) or 0 for field in FIELDS} for row in (ours, theirs))
        assert found == pytest.approx(expected, rel=1e-7) and ours.failure == theirs.failure
    assert [row.sd for row in absorbed.effect_definitions] == pytest.approx([r.sd for r in dense.effect_definitions])
    assert absorbed.quantiles[0].observed == pytest.approx(dense.quantiles[0].observed, abs=1e-9)


def test_imputation_takes_very_many_pairs_as_a_level(monkeypatch):
    monkeypatch.setattr(blocks, "MOST_COEFFICIENTS", 100)
    results = analysed("paired_pupils", outcomes={"late": {"baseline": "pre"}}, missing={"imputations": 20})
    imputed, with_nobody_lost = one(results.estimates, kind="imputed"), main(analysed("paired_pupils"))
    assert imputed.has_note(notes.BLOCKS_AS_A_LEVEL) and results.missing.models[0].candidates == ("pre",)
    assert imputed.estimate == pytest.approx(with_nobody_lost.estimate, abs=with_nobody_lost.se)
    assert imputed.se > with_nobody_lost.se


def test_a_covariate_that_determines_the_arm_is_still_refused():
    frame = pupils().assign(pair=lambda d: d.pair // 2 * 2 + (d.arm == "a"))
    with pytest.raises(InputError, match="cannot be told apart from 'pair'"):
        analysed("paired_pupils", PAIRS, frame)
