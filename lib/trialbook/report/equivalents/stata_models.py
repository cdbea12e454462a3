"""The fit in Stata: the estimator's own, or the two stages of a CACE."""

from __future__ import annotations

from dataclasses import replace

from trialbook.estimators import stata
from trialbook.estimators.commands import InStata, Regression, StataFit, number

from .recipe import Recipe
from .stata_text import display


def fit_of(recipe: Recipe, in_stata: InStata, model: Regression) -> StataFit:
    if recipe.received:
        return _two_stages(model, recipe.received)
    return in_stata.fit(model)


def _two_stages(model: Regression, received: str) -> StataFit:
    equation = " ".join((model.outcome, f"({received} = {model.target})", *model.terms[1:]))
    if model.levels:
        remark = "* xtivreg is the nearest: it has one level, its own estimates of the variances, and z."
        return StataFit(before=(remark, f"xtset {model.levels[0]}"), command=f"xtivreg {equation}, re", df=None)
    remarks: tuple[str, ...] = ()
    if model.inference == "cr2":
        model = replace(model, inference="cr1")
        remarks = ("* ivregress has no CR2 errors, so these are a little small.",)
    errors = stata.errors(model)
    first_stage = stata.command(f"regress {received} {' '.join(model.terms)}{stata.weighted(model)}", errors)
    return StataFit(
        before=(*remarks, first_stage, f"test {model.target}"),
        command=stata.command(f"ivregress 2sls {equation}{stata.weighted(model)}", errors, "small"),
        df=stata.REPORTED_DF,
    )


def add_coefficient(lines: list[str], recipe: Recipe, fit: StataFit) -> None:
    """Follows the fit. Leaves the locals `b` and `half`, half the interval's width."""
    table = recipe.new("coefficients")
    lines.append(f"matrix {table} = r(table)")
    if fit.df is None:
        quantile = "invnormal(0.975)"
    elif fit.df == stata.REPORTED_DF:
        quantile = f"invttail(el({table}, 7, 1), 0.025)"
    else:
        quantile = f"invttail({fit.df}, 0.025)"
    if recipe.spec.inference == "small_sample" and recipe.row.df:
        quantile = _with_small_sample_correction(lines, recipe, recipe.row.df)
    per = "" if recipe.row.per == 1 else f" * {number(recipe.row.per)}"
    lines += [
        f"local b = el({table}, 1, 1){per}",
        f"local half = {quantile} * el({table}, 2, 1){per}",
        display("Estimate", "`b'", "`b' - `half'", "`b' + `half'"),
    ]


def _with_small_sample_correction(lines: list[str], recipe: Recipe, df: float) -> str:
    """What the standard error is multiplied by for half the interval."""
    model = recipe.regression(recipe.arm_columns)
    lines.append("* The small-sample correction. The df are the clusters less the cluster-level coefficients.")
    if recipe.spec.delivery:
        clusters = number(df + 1)
    elif model.cluster:
        lines.append(f"quietly levelsof {model.cluster} if e(sample)")
        clusters = "r(r)"
    else:
        clusters = "e(N)"
    ratio = f"{clusters} / {number(df)}"
    if model.clustered_errors:
        ratio += f" * (1 - 1 / {'e(N_clust)' if model.cluster else 'e(N)'})"
    return f"invttail({number(df)}, 0.025) * sqrt({ratio})"
