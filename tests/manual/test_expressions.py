"""The params of expressions.md, against the same columns worked out with pandas."""

import numpy as np
import pandas as pd
import pytest

import made_up
from manual.pages import runs
from manual.plans import BASE, analysed, estimate, same, size, write

N = 800


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def pupils(rng):
    return made_up.pupils().assign(
        board=rng.choice(["AQA", "OCR"], N), tier=rng.choice(["Foundation", "Higher"], N), mark=rng.integers(0, 241, N)
    )


def items(rng, stem, count, low, high, gaps):
    answers = pd.DataFrame(rng.integers(low, high + 1, (N, count)), columns=[f"{stem}{i + 1}" for i in range(count)])
    return answers.mask(rng.random((N, count)) < gaps)


def z(values):
    return (values - values.mean()) / values.std(ddof=1)


@runs("expressions.md", fragment="wellbeing:")
def test_deriving_and_selecting(fragment, pupils, rng, tmp_path):
    points = pd.Series(rng.integers(0, 10, N)).mask(rng.random(N) < 0.1)
    pupils["grade"] = points.map({0: "U"} | {grade: str(grade) for grade in range(1, 10)})
    answers = items(rng, "q", 10, 1, 5, gaps=0.15)
    trial, results = analysed(write(tmp_path, fragment.text, pupils.drop(columns="passed").join(answers)))

    table = trial.table()
    same(table.points, points)
    same(table.passed, (points >= 4).where(points.notna()))
    same(table.maths, pupils.groupby(["board", "tier"]).mark.transform(z))
    answers[["q3", "q7"]] = 6 - answers[["q3", "q7"]]
    same(table.wellbeing, (10 * answers.mean(axis=1)).where(answers.count(axis=1) >= 8))
    chosen = (pupils.tier == "Foundation") & points.notna() & pupils.post.notna()
    assert size(estimate(results, "foundation")) == chosen.sum()


@runs("expressions.md", fragment="resit(")
def test_choosing_and_recoding(fragment, tmp_path):
    cases = pd.DataFrame(
        [
            (90, 4, 70, 10, "Green", 90, "High", 1),
            (60, 3, 50, 5, "Amber", 50, "Middle", 1),
            (60, 3, None, 4, "Green", 60, "Low", 0),
            (None, None, 80, 9, "Red", 80, "Middle", 0),
        ]
        * (N // 4),
        columns=["november_mark", "november_grade", "may_mark", "sessions", "training", "mark", "band", "met"],
    )
    table = analysed(write(tmp_path, fragment.text, made_up.pupils().join(cases.iloc[:, :5])))[0].table()
    same(table.gcse, cases.mark)
    assert list(table.attendance) == list(cases.band)
    same(table.complied, cases.met)


@runs("expressions.md", fragment="sdq(")
def test_scoring_and_converting(fragment, pupils, rng, tmp_path):
    answers = items(rng, "sdq", 25, 0, 2, gaps=0)
    table = analysed(write(tmp_path, fragment.text, pupils.join(answers)))[0].table()

    for item in (7, 11, 14, 21, 25):
        answers[f"sdq{item}"] = 2 - answers[f"sdq{item}"]
    prosocial = [f"sdq{item}" for item in (1, 4, 9, 17, 20)]
    same(table.difficulties, answers.drop(columns=prosocial).sum(axis=1))
    lines = {
        ("AQA", "Foundation"): ([0, 120, 240], [0, 40, 59]),
        ("AQA", "Higher"): ([0, 60, 240], [0, 40, 100]),
        ("OCR", "Foundation"): ([0, 140, 300], [0, 40, 59]),
        ("OCR", "Higher"): ([0, 70, 300], [0, 40, 100]),
    }
    same(table.uniform_mark, [np.interp(row.mark, *lines[row.board, row.tier]) for row in pupils.itertuples()])


@runs("expressions.md", fragment="cluster_mean(")
def test_summaries_across_rows(fragment, pupils, tmp_path):
    pupils["group"] = pupils.arm.map({"usual": "Control", "new": "Intervention"})
    table = analysed(write(tmp_path, fragment.text, pupils))[0].table()

    control = pupils.post[pupils.arm == "usual"]
    same(table.post_z, (pupils.post - control.mean()) / control.std(ddof=1))
    same(
        table.maths_z, ((pupils.mark - 96.4) / 41.2).where(pupils.board == "AQA", z(pupils.mark[pupils.board == "OCR"]))
    )
    means = pupils.groupby("school").pre.transform("mean")
    same(table.school_pre, means)
    same(table.pre_within, pupils.pre - means)


@runs("expressions.md", fragment="size_z:")
def test_naming_the_table_counts_each_pupil(fragment, pupils, tmp_path):
    pupils = pupils.sample(500, random_state=1).sort_index()  # in schools of one size, the two ways nearly agree
    sizes = pupils.groupby("school").size().rename("size")
    sizes.to_csv(tmp_path / "schools.csv")
    params = write(tmp_path, fragment.text, pupils, data=BASE["data"] | {"clusters": "schools.csv"})
    same(analysed(params)[0].table().size_z, z(pupils.school.map(sizes)))
