"""`trialbook export`, on synthetic trials. R is the reference for the numbers."""

import csv
import json
import re
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import made_up
from commands.r_check import compared, needs, rscript
from trialbook.analysis.run import analyse
from trialbook.commands.export import main
from trialbook.data import load_dataset
from trialbook.errors import InputError
from trialbook.plan.load import load_params
from trialbook.report.equivalents import r_command, stata_command

ARMS = ('=1+1 "café" $x `y\' \\', "B // b", "Control")
SCORE = "Score de l'élève, at the end of the summer term"
NEAR = "not the same method"


def pupils():
    rng = np.random.default_rng(7)
    school = np.repeat(np.arange(24), rng.integers(14, 22, 24))
    n, arm = len(school), school % 3
    room, pre = rng.integers(2, size=n), rng.normal(size=n)
    marker = rng.integers(6, size=n)
    took = (arm < 2) & (rng.random(n) < 0.7)
    effects = rng.normal(size=24)[school] + 0.7 * rng.normal(size=48)[2 * school + room] + rng.normal(size=6)[marker]
    post = 20 + 2 * pre + 1.5 * took + effects + 2 * rng.normal(size=n)
    flat = rng.normal(size=n)
    within = rng.integers(3, size=n)
    frame = pd.DataFrame(
        {
            "name": [f"Pupil {i}" for i in range(n)],
            "school": 100_001 + school,
            "class": np.array(["A", "B"])[room],
            "marker": marker,
            "arm": np.array(ARMS)[arm],
            "region": np.array(["-north", "@south", "east;=2", "T"])[school // 6],
            "half": school // 12,  # determined by region
            "country": "England",
            "pre": pre,
            "treated": rng.normal(size=n),  # a name that the commands would like for themselves
            "if": rng.integers(2, size=n),
            "band": np.array(["-1", "0", "x"])[rng.integers(3, size=n)],
            "gappy": np.where(rng.random(n) < 0.1, np.nan, rng.normal(size=n)),
            "sex": np.where(rng.random(n) < 0.1, "", np.array(["girl", "boy"])[rng.integers(2, size=n)]),
            SCORE: np.where(rng.random(n) < 0.08, np.nan, post),
            "passed": (post + rng.normal(size=n) > 21).astype(int),
            "flat": flat - pd.Series(flat).groupby(school).transform("mean") + 0.3 * (arm == 0),
            "took": np.where(arm == 2, np.nan, took),
            "hours": took * rng.integers(1, 30, n),
            "size": rng.normal(200, 30, 24)[school],
            "set": within,
        }
    )
    return frame.assign(gain=post + (within > 0) * (1 + 1.5 * rng.normal(size=24)[school]))


CLUSTER = {
    "design": {"type": "cluster", "cluster": "school", "arm": "arm", "control": "Control", "strata": ["region"]},
    "outcomes": {SCORE: {"baseline": "pre", "label": "=SUM(A1)"}},
}
ONE_PAIR = CLUSTER | {"design": CLUSTER["design"] | {"comparisons": [[ARMS[0], "Control"]]}}
TOBIT = {"estimator": "tobit", "limits": [17, 25], "random": []}
SINGLE = {"outcomes": ["passed"], "estimator": "logistic"}
PLANS = {
    "cluster": ONE_PAIR
    | {
        "variables": {"band": {"type": "categorical"}},
        "derive": {"third": "(pre > 0) / 3"},
        "outcomes": CLUSTER["outcomes"]
        | {
            "passed": {"type": "binary", "covariates": []},
            "flat": {"covariates": ["half"]},
            "size": {"table": "clusters"},
        },
        "analyses": {
            "ml": {"fit": "ml", "effect_sd": "arm_model", "arms": "together"},
            "nested": {"random": ["school", "class"], "effect_sd": "adjusted_model", "effect_method": "hedges_2007"},
            "crossed": {"crossed": ["marker"], "effect_sd": "within", "inference": "normal"},
            "mixed cr1": {"inference": "cr1", "effect_sd": "pooled_effective_n"},
            "mixed cr2": {"inference": "cr2", "effect_sd": 15, "effect_method": "hedges_2007"},
            "by arm": {"arm_variances": True, "inference": "normal"},
            "where `$x'\nsystem('x') /*": {"where": "pre > -1 # `$x'\n& region != '@south'", "transform": "log"},
            "means": {"cluster_means": ["pre", "band"], "transform": "rank_normal", "add_covariates": ["treated"]},
            "null": {
                "estimator": "ols",
                "null_imputation": True,
                "covariates": ["gappy", "sex", "treated"],
                "cluster_means": ["gappy", "sex"],
            },
            "aliased": {"estimator": "ols", "add_covariates": ["half", "country"], "effect_sd": "adjusted_model"},
            **{kind: {"estimator": "ols", "inference": kind} for kind in ("cr1", "cr2", "hc1", "classical", "normal")},
            "tobit": TOBIT,
            "tobit cr1": TOBIT | {"inference": "cr1", "effect_sd": "adjusted_model", "add_covariates": ["half"]},
            "tobit hc1": TOBIT | {"inference": "hc1", "effect_sd": "pooled"},
            "logit": SINGLE | {"arms": "together"},
            "logit cr1": SINGLE | {"inference": "cr1"},
            "logit hc1": SINGLE | {"inference": "hc1"},
            "probability": {"outcomes": ["passed"], "estimator": "ols", "covariates": ["region", "half"]},
            "mixed probability": {"outcomes": ["passed"], "estimator": "linear_mixed"},
        },
        "subgroups": {
            "reserved": {"column": "if", "arms": "together"},
            "band": {"column": "band", "estimator": "ols"},
            "region": {"column": "region", "estimator": "ols", "inference": "hc1", "add_covariates": ["half"]},
            "third": {"column": "third", "estimator": "ols"},
            "continuous": {"column": "pre"},
        },
        "compliance": {
            "took": {"column": "took", "first_stage": ["half"], "where": "pre > -2"},
            "hours": {"column": "hours", "per": 10},
            "multilevel": {"column": "took", "multilevel": True},
        },
    },
    "multisite": {
        "design": {"type": "multisite", "cluster": "school", "arm": "set", "control": 0, "multiplicity": "holm"},
        "outcomes": {"gain": {"baseline": "pre"}},
        "analyses": {
            "slope": {"slope": True, "effect_sd": "adjusted_model"},
            "fixed": {"estimator": "ols", "covariates": ["school"], "effect_sd": "adjusted_model", "arms": "together"},
        },
    },
    "individual": {
        "design": {"type": "individual", "arm": "arm", "control": "Control"},
        "outcomes": {SCORE: {}},
        "analyses": {"hc2": {"inference": "cr2", "effect_sd": "empty_model"}},
        "compliance": {"took": {"column": "took"}},
    },
    "random": ONE_PAIR
    | {
        "model": {"estimator": "ols"},
        "analyses": {
            "bootstrap": {"effect_method": "bootstrap", "draws": 400, "permutations": 400},
            "simulation": {"effect_method": "simulation", "effect_sd": "empty_model"},
            "bayes": {"estimator": "bayes", "random": [], "priors": {"effect": [0, 0.2]}, "draws": 2000, "chains": 2},
        },
        "missing": {"imputations": 10, "burn_in": 3, "auxiliary": ["gappy", "sex"]},
    },
}


def write_trial(folder, plan):
    folder.mkdir(parents=True, exist_ok=True)
    pupils().to_csv(folder / "data.csv", index=False)
    plan = {"title": "Synthetic\nsystem('x') `=1' $x", "synthetic": True, "data": {"pupils": "data.csv"}} | plan
    (folder / "trial.yml").write_text(json.dumps(plan, ensure_ascii=False), encoding="utf-8")
    return folder / "trial.yml"


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    @cache
    def export(name):
        folder = tmp_path_factory.mktemp(name)
        assert main(write_trial(folder, PLANS[name]), folder / "to check é", []) == 0
        return folder / "to check é"

    return export


@pytest.fixture(scope="module")
def results(exported):
    params = load_params(exported("cluster").parent / "trial.yml")
    return analyse(params, load_dataset(params))


@pytest.mark.parametrize(("name", "estimates"), [("cluster", 60), ("multisite", 6), ("individual", 6)])
def test_r_agrees_with_every_estimate(exported, name, estimates):
    table = compared(exported(name))
    assert set(table["verdict"]) == {"agrees"}
    # Checked here too, so that the script's own verdicts are not taken on trust.
    assert table["r"].to_numpy() == pytest.approx(table["trialbook"].to_numpy(), rel=5e-3, abs=5e-4)
    assert (table["quantity"] == "estimate").sum() == (table["quantity"] == "se").sum() == estimates


def test_r_agrees_where_its_default_optimiser_stops_short(tmp_path):
    # In lme4 1.1-31 the default reaches an AIC of 960.8615, and Nelder-Mead 947.3617.
    design = {"type": "multisite", "cluster": "school", "arm": "arm", "control": "usual", "strata": ["region"]}
    path = made_up.write(tmp_path, made_up.pupils(within=True, size=12, seed=13), design=design, model={"slope": True})
    params = load_params(path)
    assert analyse(params, load_dataset(params)).estimates[0].aic == pytest.approx(947.3617, abs=1e-3)
    assert main(path, tmp_path / "out", []) == 0
    assert set(compared(tmp_path / "out")["verdict"]) == {"agrees"}


def test_r_comes_near_where_the_draws_are_random(exported):
    table = compared(exported("random"), "--all").set_index(["estimate", "quantity"])
    assert set(table["verdict"]) == {"agrees", NEAR}
    for name, rows in table.groupby("estimate"):
        ours, theirs = (rows[column].droplevel(0) for column in ("trialbook", "r"))
        limits = ["effect_size", "effect_low", "effect_high"]
        # A 2.5% point from 400 draws has an error of 0.13 SE on each side; ten imputations add about as much.
        assert theirs[limits].to_numpy() == pytest.approx(ours[limits].to_numpy(), abs=0.6 * ours["se"] / ours["sd"])
        assert ("permutation_p" in ours) == ("bootstrap" in name)
        assert theirs.get("permutation_p", 0) == pytest.approx(ours.get("permutation_p", 0), abs=0.07)
    assert len(table.groupby("estimate")) >= 5


def test_the_script_fails_on_a_wrong_number_and_skips_an_absent_package(exported, tmp_path):
    needs("estimatr")
    folder = shutil.copytree(exported("individual"), tmp_path / "copy")
    script = (folder / "check.R").read_text(encoding="utf-8")
    script = re.sub(r", se = (?=[0-9])", ", se = 1.002 * ", script, count=1)
    script = 'needs = c("notinstalled"'.join(script.rsplit('needs = c("estimatr"', 1))
    (folder / "check.R").write_text(script, encoding="utf-8")
    done = rscript(folder / "check.R")
    assert done.returncode == 1
    assert "skipped: needs the package notinstalled" in done.stdout
    table = pd.read_csv(folder / "comparison.csv").query("verdict != 'agrees'").fillna({"quantity": ""})
    assert table[["verdict", "quantity"]].to_numpy().tolist() == [["DIFFERS", "se"], ["skipped", ""]]


def test_the_command_in_the_review_runs_by_itself_in_any_locale(exported, results):
    row = results.estimates[0]
    needs("lmerTest")
    script = exported("cluster").parent / "typed.R"
    script.write_text(f'{r_command(results, row)}\ncat("\\n", effect[[1]])\n', encoding="utf-8")
    done = rscript(script, cwd=exported("cluster"), env={"LC_ALL": "C"})
    assert float(done.stdout.split()[-1]) == pytest.approx(row.effect_size, rel=1e-4)


def stata_sample(command, folder):
    """The rows that a command's `keep`, `replace` and `drop` lines leave, read as Stata's manuals describe them."""
    file = re.search(r'^use "(.*)"', command, re.MULTILINE)[1]
    frame, meta = pyreadstat.read_dta(folder / file)
    labels = meta.variable_value_labels

    def test(text):
        text = re.sub(r'"([^"]*)":(\w+)', lambda m: str({v: k for k, v in labels[m[2]].items()}[m[1]]), text)
        text = re.sub(r'"[^"]*"', lambda m: f"uchar({', '.join(str(ord(c)) for c in m[0][1:-1])})", text)
        functions = {
            "uchar": lambda *codes: "".join(map(chr, codes)),
            "missing": lambda *xs: pd.concat(xs, axis=1).isna().any(axis=1),
        }
        return eval("(" + re.sub(r" ([&|]) ", r") \1 (", text) + ")", functions, dict(frame.items()))

    for line in command.splitlines():
        if found := re.fullmatch(r"decode (\w+), generate\((\w+)\)", line):
            frame[found[2]] = frame[found[1]].map(labels[found[1]])
        elif found := re.fullmatch(r"(keep|drop) if (.*)", line):
            frame = frame[test(found[2]) == (found[1] == "keep")]
        elif found := re.fullmatch(r"replace (\w+) = 0 if (missing.*)", line):
            frame.loc[test(found[2]), found[1]] = 0
        elif found := re.fullmatch(r"generate byte (treated_2|other_1) = (.*)", line):
            frame[found[1]] = test(found[2])
    return frame


def test_the_stata_commands_select_each_estimates_sample(exported, results):
    for row in results.estimates:
        frame = stata_sample(stata_command(results, row), exported("cluster"))
        frame = frame[~frame["other_1"]] if "other_1" in frame else frame
        assert (frame["treated_2"].sum(), (~frame["treated_2"]).sum()) == (row.n_arm, row.n_versus), row.name


def test_the_do_file_expands_only_its_own_macros(exported):
    text = (exported("cluster") / "check.do").read_text(encoding="utf-8")
    assert not re.search(r"\$|/\*|//", text)
    own = set(re.findall(r"(?:local|foreach) (\w+)", text))
    assert "`" not in re.sub(rf"`({'|'.join(own)})'", "", text)
    assert text.count("{") == text.count("}")
    assert not re.search(r"^\s*system", text, re.MULTILINE)


def test_the_files_hold_the_plans_columns_and_no_others(exported):
    folder, source = exported("cluster"), pupils()
    table = pd.read_csv(folder / "pupils.csv", dtype=str)
    assert not {"name", "gain", "set"} & set(table)
    assert table["Score_de_l_eleve_at_the_end_of_t"].map(float).equals(source[SCORE])
    assert table["third"].map(float).tolist() == ((source["pre"] > 0) / 3).tolist()
    assert table["where_1"].map(int).tolist() == ((source["pre"] > -1) & (source["region"] != "@south")).tolist()
    assert len(pd.read_csv(folder / "clusters.csv")) == 24

    stata, meta = pyreadstat.read_dta(folder / "pupils.dta")
    assert list(stata) == list(table)
    assert stata["pre"].tolist() == source["pre"].tolist()
    assert stata["arm"].map(meta.variable_value_labels["arm"]).tolist() == source["arm"].tolist()
    assert stata["school"].map(meta.variable_value_labels["school"]).tolist() == source["school"].astype(str).tolist()

    book = pd.read_csv(folder / "codebook.csv", encoding="utf-8-sig").query("file == 'pupils' and type != 'value'")
    assert book["column"].tolist() == list(table)
    assert book.set_index("column").loc["if_", "in_params"] == "if"


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_cell_is_a_formula(exported, delimiter):
    for name in ("pupils.csv", "clusters.csv", "codebook.csv"):
        with (exported("cluster") / name).open(encoding="utf-8-sig", newline="") as file:
            cells = {text for row in csv.reader(file, delimiter=delimiter) for text in row}
        assert [text for text in cells if re.match(r"\s*([=+@]|-[^0-9])", text)] == []


def test_it_says_what_the_folder_holds(tmp_path, capsys):
    params = write_trial(tmp_path, PLANS["individual"] | {"disclosure": {}})
    assert main(params, tmp_path / "out", ["model.inference=classical"]) == 0
    readme = (tmp_path / "out" / "README.txt").read_text(encoding="utf-8")
    for text in (capsys.readouterr().out, readme):
        assert "holds pupils' rows" in text
        assert "Disclosure control has not been applied" in text
    assert "--set model.inference=classical" in readme
    assert '"classical"' in (tmp_path / "out" / "check.R").read_text(encoding="utf-8")


def test_it_replaces_only_its_own_files(tmp_path):
    params, out = write_trial(tmp_path, PLANS["individual"]), tmp_path / "out"
    main(params, out, [])
    first = {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()}
    (out / "check.R").write_text("mine", encoding="utf-8")
    main(params, out, [])
    again = {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()}
    assert again == first | {"check.edited.R": b"mine"}


@pytest.mark.parametrize(("name", "words"), [("pupils.csv", "did not write pupils.csv"), ("results.json", "report's")])
def test_it_refuses_a_folder_that_is_not_its_own(tmp_path, name, words):
    params, out = write_trial(tmp_path, PLANS["individual"]), tmp_path / "out"
    out.mkdir()
    (out / name).write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match=words):
        main(params, out, [])
    assert [(path.name, path.read_text(encoding="utf-8")) for path in out.iterdir()] == [(name, "mine")]


def test_a_plan_with_no_comparison_still_exports(tmp_path):
    main(write_trial(tmp_path, CLUSTER | {"descriptive_only": True}), tmp_path / "out", [])
    assert len(pd.read_csv(tmp_path / "out" / "pupils.csv")) == len(pupils())
    assert "no estimates to check" in rscript(tmp_path / "out" / "check.R").stdout


def test_a_further_table_and_a_date_are_exported(tmp_path):
    plan = CLUSTER | {
        "data": {"pupils": "data.csv", "tables": {"con": "staff.csv"}},
        "variables": {"trained": {"type": "date"}},
        "derive": {"began": "trained"},
        "outcomes": CLUSTER["outcomes"] | {"belief": {"table": "con", "covariates": []}},
    }
    params = write_trial(tmp_path, plan)
    staff = {"school": np.tile(100_001 + np.arange(24), 2), "belief": np.arange(48) % 7}
    pd.DataFrame(staff | {"trained": ["2024-02-29", ""] * 24}).to_csv(tmp_path / "staff.csv", index=False)
    main(params, tmp_path / "out", [])
    table = pd.read_csv(tmp_path / "out" / "table_con.csv", keep_default_na=False)
    assert set(table) == {"arm", "school", "belief", "began"}
    assert table["began"].tolist() == ["2024-02-29", ""] * 24
    began = pd.read_stata(tmp_path / "out" / "table_con.dta")["began"]
    assert began.dt.strftime("%Y-%m-%d").fillna("").tolist() == ["2024-02-29", ""] * 24
    assert 'read.csv("table_con.csv"' in (tmp_path / "out" / "check.R").read_text(encoding="utf-8")
