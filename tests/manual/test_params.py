"""The manual's other params, each analysed on data that have the files and columns it names."""

import shlex

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import made_up
import trialbook
from manual.pages import find, runs
from manual.plans import BASE, analysed, estimate, same, size, write


@pytest.fixture
def pupils():
    return made_up.pupils()


@runs("data.md", fragment="dates: day_first")
def test_a_files_codes_and_dates(fragment, pupils, tmp_path):
    post = pupils.post.astype(object).fillna(pd.Series([-99, "A"] * 400))
    given = pupils.rename(columns={"id": "pupil"}).assign(post=post, born="01/02/2015")
    trial, results = analysed(write(tmp_path, fragment.text, given, variables={"born": {"type": "date"}}))
    same(trial.table().post, pupils.post)
    assert set(trial.table().born) == {pd.Timestamp(year=2015, month=2, day=1)}
    assert size(estimate(results)) == pupils.post.count()


@runs("data.md", fragment="range: [0, 40]")
def test_ranges_types_and_labels(fragment, pupils, tmp_path):
    score = (20 + 4 * pupils.post).round()
    given = pupils.assign(
        post=score.fillna(99), grade=pupils.id % 3 + 1, region=pupils.region.map({"North": "NA", "South": "EU"})
    )
    keys = {"balance": {"pupils": ["grade", "region"]}}
    trial, results = analysed(write(tmp_path, fragment.text, given, **keys))
    same(trial.table().post, score)
    assert {row.category for row in results.balance if row.variable == "grade"} == {"1", "2", "3"}
    assert list(trial.table().region) == list(given.region)
    assert "North America" in trialbook.Report(results).balance().as_raw_html()

    given.loc[0, "post"] = 41
    with pytest.raises(trialbook.InputError, match="0 to 40"):
        trialbook.load(write(tmp_path, fragment.text, given, **keys))


@runs("data.md", fragment="wave2:")
def test_tables_are_joined(fragment, pupils, tmp_path):
    pupils = pupils.rename(columns={"id": "pupil"}).assign(**{"class": ["A", "B"] * 400})
    rng = np.random.default_rng(1)
    schools = pd.DataFrame({"school": pupils.school.unique(), "roll": rng.integers(100, 500, 40)})
    classes = pupils[["school", "class"]].drop_duplicates().assign(desks=rng.integers(20, 35, 80))
    later = pupils[["pupil"]].assign(later=rng.integers(0, 50, 800)).sample(700, random_state=1)
    teachers = pd.concat([schools[["school"]]] * 3, ignore_index=True).assign(morale=rng.normal(size=120))
    schools[::-1].to_excel(tmp_path / "schools.xlsx", index=False)
    classes[::-1].to_csv(tmp_path / "classes.csv", index=False)
    later.to_csv(tmp_path / "follow_up.csv", index=False)
    pyreadstat.write_sav(teachers, tmp_path / "survey.sav")
    outcomes = {"post": {"covariates": ["roll", "desks"]}, "later": {}, "morale": {"table": "teachers"}}
    trial, results = analysed(write(tmp_path, fragment.text, pupils, outcomes=outcomes))

    joined = pupils.merge(schools, how="left").merge(classes, how="left").merge(later, how="left")
    for column in ("roll", "desks", "later"):
        same(trial.table()[column], joined[column])
    sizes = {row.outcome: size(row) for row in results.estimates}
    assert sizes == {"post": pupils.post.count(), "later": 700, "morale": 120}


@pytest.mark.parametrize(
    ["setting", "written", "encoding", "meant"],
    [
        (find("data.md", "`encoding: cp1251`"), "Север", "cp1251", "Север"),
        (find("data.md", '`decimal: "."`'), "1,234", "utf-8", 1234),
        (find("data.md", '`decimal: ","`'), "1,234", "utf-8", 1.234),
        (find("data.md", "`dates: day_first`"), "01/02/2024", "utf-8", pd.Timestamp(year=2024, month=2, day=1)),
    ],
    ids=["encoding", "point", "comma", "dates"],
)
def test_a_key_settles_how_a_file_is_read(setting, written, encoding, meant, pupils, tmp_path):
    whole = pupils.assign(pre=(10 * pupils.pre).round(), post=(10 * pupils.post).round(), x=written)
    whole.to_csv(tmp_path / "pupils.csv", index=False, encoding=encoding, float_format="%.0f")
    text = f"data:\n  pupils:\n    path: pupils.csv\n    {setting.text}\n"
    assert set(analysed(write(tmp_path, text, None, variables={"x": "Its label"}))[0].table().x) == {meant}


@runs("data.md", sheet='`sheet: "*"`', header="`header: [1, 2]`", long="`long: year`")
def test_a_layout_is_read(sheet, header, long, pupils, tmp_path):
    rows = pupils.rename(columns={"pre": 2023, "post": 2024}).melt(["id", "school", "arm"], [2023, 2024], "year")
    with pd.ExcelWriter(tmp_path / "pupils.xlsx") as book:
        for arm, own in rows.groupby("arm"):
            top = pd.DataFrame(
                [["", "", "", "", "Summer"], ["id", "school", "arm", "year", "Raw"]], columns=own.columns
            )
            pd.concat([top, own]).to_excel(book, sheet_name=arm, header=False, index=False)
    text = f"data:\n  pupils: {{path: pupils.xlsx, id: id, {sheet.text}, {header.text}, {long.text}}}\n"
    table = trialbook.load(write(tmp_path, text, None, outcomes={"Summer Raw_2024": {}})).table()
    same(table.sort_values("id")["Summer Raw_2024"].reset_index(drop=True), pupils.post)


@runs("data.md", ages="`type: years_months`", stored="`as_stored: true`", dates="`dates: half_converted`")
def test_a_doubt_about_a_column_is_settled(ages, stored, dates, pupils, tmp_path):
    given = pupils.assign(reading="8:10", age=[-1] + [9] * 799, born=["2015-05-03", "25/03/2015"] * 400)
    text = (
        f"data: {{pupils: {{path: pupils.csv, {dates.text}}}}}\n"
        f"variables: {{reading: {{{ages.text}}}, age: {{{stored.text}}}, born: {{type: date}}}}\n"
    )
    first = trialbook.load(write(tmp_path, text, given, balance={"pupils": ["age"]})).table().iloc[0]
    assert (first.reading, first.age, first.born) == (106, -1, pd.Timestamp(year=2015, month=3, day=5))


@runs("data.md", kind="`type: categorical`", level="`level: cluster`")
def test_a_variables_type_and_level(kind, level, pupils, tmp_path):
    text = f"variables:\n  grade:\n    {kind.text}\n  region:\n    {level.text}\n"
    pupils["grade"] = ["1", "2", "3", "U"] * 200
    assert list(analysed(write(tmp_path, text, pupils))[0].table().grade) == list(pupils.grade)
    pupils.loc[0, "region"] = "East"
    with pytest.raises(trialbook.InputError, match="region"):
        trialbook.load(write(tmp_path, text, pupils))


@runs("r-and-stata.md", fragment="unconditional_total:")
def test_both_of_hedges_effect_sizes(fragment, pupils, tmp_path):
    pupils = pupils.assign(post=pupils.post.fillna(0))  # with equal clusters, the formula is short
    results = analysed(write(tmp_path, fragment.text, pupils))[1]
    main = estimate(results)

    # In a balanced design the empty model's REML variances are the ANOVA ones.
    within = pupils.groupby("school").post.var().mean()
    between = pupils.groupby("school").post.mean().var() - within / 20
    adjusted = main.variances["school"], main.variances["residual"]
    for name, (school, residual) in {"unconditional_total": (between, within), "conditional_total": adjusted}.items():
        total = school + residual
        shrinkage = np.sqrt(1 - 2 * (20 - 1) * (school / total) / (800 - 2))
        assert estimate(results, name).effect_size == pytest.approx(
            main.estimate / np.sqrt(total) * shrinkage, rel=1e-5
        )


MULTISITE = {"design": BASE["design"] | {"type": "multisite"}}
BINARY = {"outcomes": {"passed": {"type": "binary", "baseline": "pre"}}}
# Each with the keys that it needs beside it, in the model and in the plan.
SETTINGS = [
    ("calibration.md", "effect_method: scaled", {}, {}),
    ("calibration.md", "inference: cr2", {}, {}),
    ("methods.md", "arms: together", {}, {}),
    ("r-and-stata.md", "estimator: mixed", {}, {}),
    ("r-and-stata.md", "random: [school, class]", {}, {}),
    ("r-and-stata.md", "crossed: [marker]", {}, {}),
    ("r-and-stata.md", "slope: true", {}, MULTISITE),
    ("r-and-stata.md", "arm_variances: true", {}, {}),
    ("r-and-stata.md", "fit: ml", {}, {}),
    ("r-and-stata.md", "interact: true", {}, {}),
    ("r-and-stata.md", "inference: cr1", {}, {}),
    ("r-and-stata.md", "estimator: logistic", {}, BINARY),
    ("r-and-stata.md", "estimator: tobit", {"limits": [-1, 2]}, {}),
    ("r-and-stata.md", "estimator: bayes", {}, {}),
    ("r-and-stata.md", "effect_method: bootstrap", {"draws": 199}, {}),
    ("r-and-stata.md", "effect_method: hedges_2007", {}, {}),
    ("r-and-stata.md", "effect_sd: adjusted_model", {}, {}),
]


@pytest.mark.parametrize(
    ["setting", "beside", "keys"],
    [(find(page, f"`{text}`"), beside, keys) for page, text, beside, keys in SETTINGS],
    ids=[text for _, text, _, _ in SETTINGS],
)
def test_a_model_key_in_the_prose_is_fitted_and_finds_the_effect(setting, beside, keys, tmp_path):
    pupils = made_up.pupils(effect=1, within=keys is MULTISITE)
    pupils = pupils.assign(post=pupils.post.clip(-1, 2), marker=pupils.id % 7, **{"class": pupils.id // 2 % 2})
    text = f"model:\n  {setting.text}\n" + "".join(f"  {key}: {value}\n" for key, value in beside.items())
    row = estimate(analysed(write(tmp_path, text, pupils, **keys))[1])
    ((key, value),) = setting.keys.items()
    assert getattr(row.model, key) == (tuple(value) if isinstance(value, list) else value)
    assert 0 < row.ci_low < row.estimate < row.ci_high


@runs("effects.md", logged="`transform: log`")
@runs("methods.md", unweighted="`weights: none`")
def test_an_analysis_of_a_weighted_plan_is_logged_and_unweighted(logged, unweighted, pupils, tmp_path):
    text = f"analyses:\n  other:\n    {logged.text}\n    {unweighted.text}\n"
    pupils = pupils.assign(post=pupils.post + 10, weight=1 + pupils.fsm)
    results = analysed(write(tmp_path, text, pupils, model={"estimator": "ols", "weights": "weight"}))[1]
    assert (estimate(results).model.weights, estimate(results, "other").model.weights) == ("weight", None)
    assert estimate(results, "other").ratio > 1


@runs("r-and-stata.md", stress="`stress: inverse_probability`")
def test_weighting_for_follow_up_is_asked_for_as_a_stress(stress, pupils, tmp_path):
    results = analysed(write(tmp_path, f"missing:\n  threshold: 0.9\n  {stress.text}\n", pupils))[1]
    assert estimate(results, "inverse_probability").model.follow_up.predictors == ("pre",)


def overrides(*flags):
    words = [word for flag in flags for word in shlex.split(flag.text)]
    assert set(words[::2]) == {"--set"}
    return words[1::2]


@runs("params.md", give="`--set model.fit=ml`", remove="`--set model.fit=null`")
def test_a_key_is_overridden_and_removed(give, remove, pupils, tmp_path):
    params = write(tmp_path, "", pupils)
    assert estimate(analysed(params, overrides(give))[1]).model.fit == "ml"
    params = write(tmp_path, "model: {fit: ml}\n", pupils)
    assert estimate(analysed(params, overrides(remove))[1]).model.fit == "reml"


@runs(
    "rerun.md",
    replace='`--set "model.covariates=[region, size]"`',
    add='`--set "analyses.simple={covariates: []}"`',
    remove="`--set missing=null`",
    reread="`--set data.pupils.path=corrected.csv`",
)
def test_each_kind_of_override(replace, add, remove, reread, pupils, tmp_path):
    params = write(tmp_path, "model: {covariates: [fsm]}\nmissing: {imputations: 2, threshold: always}\n", pupils)
    corrected = pupils.assign(size=pupils.id % 11)[:-30]
    corrected.to_csv(tmp_path / "corrected.csv", index=False)
    results = analysed(params, overrides(replace, add, remove, reread))[1]
    assert [row.kind for row in results.estimates] == ["main", "sensitivity"]
    assert estimate(results).model.covariates == ("region", "size")
    assert estimate(results, "simple").model.covariates == ()
    assert size(estimate(results)) == corrected.post.count()
