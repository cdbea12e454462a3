"""The commands as text. tests/commands/test_export.py runs them on data."""

import csv
import itertools
import math
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialbook.estimators import ESTIMATORS
from trialbook.estimators import r as r_pieces
from trialbook.estimators.commands import NoEquivalent
from trialbook.plan.analyses import ModelKeys
from trialbook.plan.schema import Plan
from trialbook.plan.spec import specify
from trialbook.report.equivalents import r_command, r_text, stata_command, stata_text
from trialbook.report.equivalents.names import names_for
from trialbook.report.equivalents.scripts import do_file, r_script
from trialbook.report.spreadsheet import as_text
from trialbook.results.model import Provenance, Results, VariableInfo
from trialbook.results.samples import BlankIsZero, Level

AWKWARD = ['a"b', "it's", "`x'", "$HOME", "two\nlines", "é 字 😀", "if", "x" * 40, "a\\", "/* c", "// d", "=1", "x::y"]


def plan_of(outcome="post", covariates=("pre",), **more):
    params = {
        "title": "Synthetic",
        "design": {"type": "cluster", "cluster": "school", "arm": "group", "control": "C"},
        "outcomes": {outcome: {}},
        "model": {"covariates": list(covariates)},
    }
    return Plan.model_validate(params | more)


def results_of(plan, *rows, categorical=(), arms=("A", "C")):
    """Estimates with no numbers at all, as disclosure control can leave them."""
    provenance = Provenance(params=plan.model_dump(mode="json", exclude_none=True), params_file="", packages={}, seed=1)
    keys = {"kind": "main", "outcome": plan.primary, "arm": arms[0], "versus": arms[-1]}
    return Results(
        provenance=provenance,
        arms=arms,
        variables={name: VariableInfo(categorical=True) for name in ("group", "school", *categorical)},
        # As a stored file has them, so that each one's scale and sample are filled in.
        estimates=[{"model": specify(plan, plan.primary)} | keys | row for row in rows or [{}]],
    )


def both(results, index=0):
    return r_command(results, results.estimates[index]), stata_command(results, results.estimates[index])


def run_r(tmp_path, script, status=0):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    (tmp_path / "test.R").write_text(script, encoding="utf-8")
    done = subprocess.run(["Rscript", "test.R"], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == status, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("keys", "in_r", "in_stata"),
    [
        ({}, "lmerTest::lmer(post ~ treated + pre + (1 | school), d)", "mixed post treated pre || school:, reml dfm"),
        ({"fit": "ml"}, "REML = FALSE", "Satterthwaite's df only with REML"),
        ({"random": ["school", "room"]}, "(1 | school/room)", "|| school: || room:, reml"),
        ({"crossed": ["marker"]}, "(1 | school) + (1 | marker)", "|| _all: R.marker || school:"),
        ({"slope": True}, "(1 + treated | school)", "|| school: treated, covariance(unstructured) reml"),
        ({"arm_variances": True}, "nlme has no Satterthwaite df", "residuals(independent, by(group))"),
        ({"inference": "cr2"}, 'vcov = "CR2"', "* mixed has no CR2"),
        ({"estimator": "ols"}, 'clusters = school, se_type = "stata"', "regress post treated pre, vce(cluster school)"),
        ({"estimator": "ols", "inference": "cr2"}, 'se_type = "CR2"', "vce(hc2 school, dfadjust)"),
        ({"estimator": "tobit", "limits": [0, float("inf")]}, "# survreg has no random", "|| school:, ll(0) intpoints"),
        ({"estimator": "bayes"}, "rstanarm::stan_glmer(post ~ treated + pre", "bayes, rseed(1): mixed post treated"),
        ({"effect_sd": 15}, "s <- 15\n", "local sd = 15\n"),
        ({"effect_method": "bootstrap"}, "replicate(10000,", "* The nearest is the bootstrap prefix"),
        ({"permutations": 99}, "replicate(99,", "ritest"),
        ({"transform": "log1p"}, "d$post <- log1p(d$post)", "replace post = ln(1 + post)"),
    ],
)
def test_a_model_key_reaches_both_languages(keys, in_r, in_stata):
    plan = plan_of(model={"covariates": ["pre"]} | keys)
    results = results_of(plan_of(), {"model": specify(plan, "post")})
    r, stata = both(results)
    assert in_r in r
    assert in_stata in stata


def test_stata_ranks_only_the_rows_that_have_the_outcome_and_keeps_to_its_most_imputations():
    plan = plan_of(model={"covariates": ["pre"], "transform": "rank_normal"}, missing={"imputations": 1500})
    _, stata = both(results_of(plan, {"kind": "imputed", "imputations": 1500}))
    assert "drop if missing(post" not in stata  # so _N would count rows with no outcome
    assert re.search(
        r"count if !missing\((\w+)\)\n *replace post = invnormal\(\(\1 - 3 / 8\) / \(r\(N\) \+ 1 / 4", stata
    )
    assert "add(1000)" in stata and "The plan has 1,500 imputations, and Stata allows 1,000." in stata


def everything(text):
    """Every kind of estimate under every estimator, with `text` for each name and value that a user chooses."""
    by, took, outcome = (f"{text}{i}" for i in range(3))
    plan = plan_of(
        outcome,
        [text],
        title=text,
        model={"covariates": [text], "where": text, "cluster_means": [text]},
        subgroups={text: {"column": by}},
        compliance={text: {"column": took, "where": f"{text} > 1", "per": 2}},
        missing={},
    )
    models = [
        {"effect_method": "bootstrap", "permutations": 9},
        {"estimator": "ols", "effect_method": "hedges_2007", "effect_sd": "pooled_effective_n"},
        {"estimator": "tobit", "limits": [0, 9], "effect_method": "simulation", "null_imputation": True},
        {"estimator": "bayes", "priors": {"effect": [0, 1]}},
    ]
    kinds = [{"kind": kind} for kind in ("main", "sensitivity", "imputed", "missing", "joint")]
    kinds += [{"kind": kind, "name": text, "group": text} for kind in ("subgroup", "interaction", "cace")]
    specs = [specify(plan, outcome, ModelKeys(**keys)) for keys in models]
    specs.append(specs[0].changed(binary=True, estimator="logistic", inference="cr1"))
    rows = [kind | {"model": spec} for kind, spec in itertools.product(kinds, specs)]
    return results_of(plan, *rows, {"failure": text}, categorical=[text, by], arms=(text, "C"))


def test_users_text_is_never_r_code(tmp_path):
    """With only the names and strings changed, the script parses to the same tokens."""
    for i, text in enumerate(["plain", *AWKWARD]):
        (tmp_path / f"{i}.txt").write_text(r_script(everything(text)), encoding="utf-8")
    script = f"""
    tokens <- function(i) getParseData(parse(paste0(i, ".txt"), keep.source = TRUE, encoding = "UTF-8"))$token
    plain <- tokens(0)
    cat(sapply(1:{len(AWKWARD)}, function(i) identical(tokens(i), plain)))
    """
    assert run_r(tmp_path, script).split() == ["TRUE"] * len(AWKWARD)


def test_an_r_string_holds_exactly_its_text(tmp_path):
    lines = (f'cat(utf8ToInt({r_text.string(text)}), "\\n")' for text in AWKWARD)
    printed = run_r(tmp_path, "\n".join(lines)).splitlines()
    assert ["".join(chr(int(point)) for point in line.split()) for line in printed] == AWKWARD


@pytest.mark.parametrize("text", AWKWARD)
def test_users_text_is_never_stata_code(text):
    code = do_file(everything(text))
    own = "|".join(set(re.findall(r"(?:local|foreach) (\w+)", code)))
    assert not re.search(r"[$`]|/\*|//", re.sub(f"`({own})'", "", code))
    plain = do_file(everything("plain"))
    verbs = [{line.split()[0] for line in file.splitlines() if line} for file in (code, plain)]
    assert verbs[0] <= verbs[1] | {"decode"}
    for line in code.splitlines():
        assert line.lstrip().startswith("*") or line.count('"') % 2 == 0


@given(st.text())
def test_a_stata_string_holds_exactly_its_text(text):
    expression = stata_text.string(text)
    parts = re.findall(r'"([^"`$\\\n]*)"|uchar\((\d+)\)', expression)
    assert " + ".join(f"uchar({code})" if code else f'"{run}"' for run, code in parts) == expression
    assert "".join(chr(int(code)) if code else run for run, code in parts) == text


@given(st.lists(st.sampled_from([*AWKWARD, "x" * 41, "if_", "a_b", "where_1", "_n", "1"]) | st.text(min_size=1)))
def test_names_are_valid_and_distinct(columns):
    plan = plan_of(model={"covariates": [column for column in columns if column.strip()], "where": "post > 0"})
    names = names_for(plan)
    assert len(names.taken) == len(names.columns) + 1
    assert all(re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,31}", name) and name != "if" for name in names.taken)
    assert all(names.columns.get(name, name) == name for name in ("post", "if_", "a_b", "where_1"))


@given(st.lists(st.text("=+-@'; \t1a"), unique=True))
def test_cells_stay_distinct_and_are_not_formulas(texts):
    cells = [as_text(text) for text in texts]
    assert len(set(cells)) == len(texts)
    for text in cells:
        assert re.fullmatch("-1+", text) or not re.search(r"(^|[;\t]) *[=+@-]", text)


def test_a_withheld_sd_is_missing_and_not_a_number():
    plan = plan_of(compliance={"took": "took"})
    r, stata = both(results_of(plan, {"kind": "cace", "name": "took", "model": specify(plan, "post")}))
    assert "s <- NA" in r
    assert "local sd = .\n" in stata
    assert "None" not in r + stata


def test_the_rows_come_from_the_stored_sample():
    """The estimate is a main one, so nothing but its sample says any of this."""
    plan = plan_of(compliance={"took": {"column": "took", "where": "pre > 0"}}, subgroups={"fsm": "fsm"})
    results = results_of(plan)
    sample = results.estimates[0].sample.changed(
        eligible="pre > 0",
        level=Level(variable="fsm", category="1"),
        blank_is_zero=BlankIsZero(variable="took", arm="C"),
        required=("post", "took"),
    )
    r, stata = both(results.changed(estimates=[results.estimates[0].changed(sample=sample)]))
    assert 'subset(d, group %in% c("A", "C") & where_1 == 1 & fsm == 1)' in r
    assert 'd$took[is.na(d$took) & d$group == "C"] <- 0' in r
    assert 'complete.cases(d[c("post", "took")])' in r
    assert "keep if where_1 == 1\nkeep if fsm == 1\n" in stata
    assert 'replace took = 0 if missing(took) & group == "C":group\ndrop if missing(post, took)\n' in stata


def declare(monkeypatch, name, **changes):
    monkeypatch.setitem(ESTIMATORS, name, replace(ESTIMATORS[name], **changes))


def verdicts(tmp_path):
    with (tmp_path / "comparison.csv").open(encoding="utf-8") as file:
        return {row["quantity"]: row["verdict"] for row in csv.DictReader(file)}


def test_an_estimator_with_no_equivalent_says_so_and_is_not_checked(monkeypatch, tmp_path):
    declare(monkeypatch, "mixed", r=NoEquivalent("R has no such model."), stata=NoEquivalent("Nor has Stata."))
    results = results_of(plan_of())
    assert both(results) == ("# R has no such model.", "* Nor has Stata.")
    assert "not checked: R has no such model." in run_r(tmp_path, r_script(results))
    assert verdicts(tmp_path) == {"": "not checked"}


@pytest.mark.parametrize(
    ("name", "language", "part"), [("ols", "r", "variances"), ("ols", "stata", "variances"), ("logistic", "r", "risks")]
)
def test_a_declaration_must_have_what_its_scale_needs(name, language, part):
    estimator = ESTIMATORS[name]
    with pytest.raises(ValueError, match=f"needs `{part}`"):
        replace(estimator, **{language: replace(getattr(estimator, language), **{part: None})})


@pytest.mark.parametrize(("ratio", "verdict"), [(3, "agrees"), (3.01, "DIFFERS")])
def test_a_ratio_is_the_exponentiated_coefficient_and_is_checked(monkeypatch, tmp_path, ratio, verdict):
    """Synthetic counts that total 12 and 4 in equal arms. The ratio is 3, and its log's variance is 1/12 + 1/4."""
    logistic = ESTIMATORS["logistic"]
    declare(
        monkeypatch,
        "logistic",
        scales={"binary": "ratio"},
        supports=replace(logistic.supports, cace="refused", imputation=False),
        r=replace(logistic.r, fit=lambda model: r_pieces.glm(model, "poisson")),
    )
    plan = plan_of(outcomes={"post": {"type": "binary"}}, model={"estimator": "logistic"})
    (tmp_path / "pupils.csv").write_text("group,school,post\nA,1,5\nA,2,7\nC,3,1\nC,4,3\n", encoding="utf-8")
    se = math.sqrt(1 / 12 + 1 / 4)
    results = results_of(plan, {"estimate": math.log(3), "se": se, "ratio": ratio})
    r, stata = both(results)

    printed = run_r(tmp_path, f'{r}\ncat("\\n", ratio)').split()[-3:]
    assert list(map(float, printed)) == pytest.approx([3 * math.exp(z * se) for z in (0, -1.95996, 1.95996)], rel=1e-3)
    assert """display "Ratio " (exp(`b')) ", 95% CI " (exp(`b' - `half')) " to " (exp(`b' + `half'))""" in stata
    assert "margins" not in stata
    run_r(tmp_path, r_script(results), status=int(verdict == "DIFFERS"))
    assert verdicts(tmp_path) == {"estimate": "agrees", "se": "agrees", "ratio": verdict}
