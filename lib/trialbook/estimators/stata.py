"""Pieces of Stata that several estimators share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from .commands import Regression, StataFit, Variances

REPORTED_DF = "reported"  # the df that the command puts in its own table


def equation(model: Regression, outermost: str = "") -> str:
    """The outcome, terms and random part. `outermost` is what varies at the first nested level, with its options."""
    levels = [f"_all: R.{name}" for name in model.crossed]
    levels += [f"{name}:{outermost}" for name in model.nested[:1]]
    levels += [f"{name}:" for name in model.nested[1:]]
    return " || ".join([" ".join((model.outcome, *model.terms)), *levels])


def weighted(model: Regression) -> str:
    """Follows the terms. With robust errors Stata takes these as it does probability weights."""
    return f" [aweight = {model.weights}]" if model.weights else ""


def command(start: str, *options: str) -> str:
    """Where the random part ends in options of its own, the model's share their comma."""
    listed = " ".join(option for option in options if option)
    if not listed:
        return start
    last_part = start.rpartition("||")[2]
    if "," in last_part:
        return f"{start} {listed}"
    return f"{start}, {listed}"


def errors(model: Regression) -> str:
    """The option that chooses the standard errors. The command's own need none."""
    match model.inference:
        case "cr1" if model.cluster:
            return f"vce(cluster {model.cluster})"
        case "cr1" | "hc1":
            return "vce(robust)"
        case "cr2" if model.cluster:
            return f"vce(hc2 {model.cluster}, dfadjust)"
        case "cr2":
            return "vce(hc2, dfadjust)"
        case "classical" | "normal":
            return ""
        case "satterthwaite":
            raise ValueError("Only Stata's mixed has Satterthwaite's df.")
        case _:
            assert_never(model.inference)


def likelihood_command(model: Regression, verb: str, *options: str) -> str:
    """A command such as logit, or with random intercepts its multilevel form, such as melogit."""
    if model.levels:
        return command(f"me{verb} {equation(model)}", *options, "intpoints(25)")
    return command(f"{verb} {equation(model)}", *options)


def by_likelihood(model: Regression, verb: str, *options: str) -> StataFit:
    """That command with its errors, for a test by z, or by t on one less than the clusters."""
    df = None
    if model.clustered_errors:
        df = "e(N_clust) - 1" if model.cluster else "e(N) - 1"
    return StataFit(before=(), command=command(likelihood_command(model, verb, *options), errors(model)), df=df)


def method(model: Regression) -> str:
    return "reml" if model.reml else "mle"


def variances_after(fit: str, parts: Sequence[str]) -> Variances:
    """From an expression for each variance, with the residual's last."""
    return Variances(command=f"quietly {fit}", total=" + ".join(parts), residual=parts[-1])


def linear_variances(model: Regression) -> Variances:
    if not model.levels:
        return variances_after(f"regress {equation(model)}", ["e(rmse)^2"])
    # The crossed intercepts are all equations of one level, which comes first.
    first_nested = 2 if model.crossed else 1
    log_sds = [f"lns1_{i + 1}_1" for i in range(len(model.crossed))]
    log_sds += [f"lns{first_nested + i}_1_1" for i in range(len(model.nested))]
    parts = [f"exp(2 * _b[{name}:_cons])" for name in (*log_sds, "lnsig_e")]
    return variances_after(command(f"mixed {equation(model)}", method(model)), parts)
