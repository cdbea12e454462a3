"""The linear mixed model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import assert_never

from . import r, stata
from .commands import Delivery, InR, InStata, Nearest, Regression, StataFit, Variances, number
from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Supports


def _kind(model: Model) -> str:
    if model.fit == "reml":
        return "a linear mixed model, fitted by restricted maximum likelihood"
    return "a linear mixed model, fitted by maximum likelihood"


def _fit_in_r(model: Regression) -> Iterator[str | Nearest]:
    if model.delivery:
        yield from _fit_with_delivery_groups(model, model.delivery)
    elif model.arm_variances:
        yield from _fit_by_nlme(model)
    else:
        yield from _fit_by_lme4(model)

    target = f'"{model.target}"'
    cluster = f", cluster = d${model.cluster}" if model.cluster not in model.nested[:1] else ""
    match model.inference:
        case "satterthwaite":
            yield f"b <- coef(summary(fit))[{target}, 1:3]"
            if not _uses_lme4(model):
                yield Nearest("nlme has no Satterthwaite df; these are its own.", r.INTERVAL)
            else:
                yield from r.df_at_zero_variance(model)
        case "normal":
            yield f"b <- c(coef(summary(fit))[{target}, 1:2], df = Inf)"
        case "cr1":
            yield f'robust <- clubSandwich::coef_test(fit, vcov = "CR1", test = "naive-t", coefs = {target}{cluster})'
            yield "b <- c(robust$beta, robust$SE, robust$df_t)"
        case "cr2":
            yield f'robust <- clubSandwich::coef_test(fit, vcov = "CR2", coefs = {target}{cluster})'
            yield "b <- c(robust$beta, robust$SE, robust$df_Satt)"
        case "hc1" | "classical":
            raise ValueError(f"A mixed model has no inference '{model.inference}'.")
        case _:
            assert_never(model.inference)


def _fit_by_lme4(model: Regression) -> Iterator[str]:
    package = "lmerTest" if model.inference == "satterthwaite" else "lme4"
    yield f"fit <- {r.lmer(model, package)}"
    if model.slope:
        yield "# With a slope, lme4 can stop short of the maximum, so keep the best of three optimisers."
        yield 'for (optimiser in c("bobyqa", "Nelder_Mead")) {'
        yield "  refit <- update(fit, control = lme4::lmerControl(optimiser))"
        yield "  if (logLik(refit) > logLik(fit) + 1e-4) fit <- refit"
        yield "}"


def _fit_with_delivery_groups(model: Regression, delivery: Delivery) -> Iterator[str]:
    reml = "" if model.reml else ", REML = FALSE"
    yield 'lax <- lme4::lmerControl("bobyqa", check.nobs.vs.nlev = "ignore", check.nobs.vs.nRE = "ignore")'
    if not model.arm_variances:
        groups_term = f"(0 + {delivery.grouped} | {delivery.group})"
        yield f"fit <- lmerTest::lmer({r.formula(model)} + {groups_term}, d, control = lax{reml})"
        return
    pupil, in_arms, groups = model.new_column("pupil"), [], []
    yield f"d${pupil} <- factor(seq_len(nrow(d)))"
    for i, (ones, has_groups) in enumerate(delivery.arms):
        in_arms.append(model.new_column(f"in_arm_{i}"))
        yield f"d${in_arms[-1]} <- with(d, {ones})"
        if has_groups:
            groups.append(f"(0 + I({in_arms[-1]} * {delivery.grouped}) | {delivery.group})")
    yield "# lme4 has one residual variance. The arm with the least keeps it, and each other arm adds its own."
    yield "fits <- list()"
    for i, least in enumerate(in_arms, 1):
        extra = [f"(0 + {name} | {pupil})" for name in in_arms if name != least]
        formula = " + ".join((r.formula(model), *groups, *extra))
        yield f"fits[[{i}]] <- lmerTest::lmer({formula}, d, control = lax{reml})"
    yield "fit <- fits[[which.max(sapply(fits, logLik))]]"


def _fit_by_nlme(model: Regression) -> Iterator[str | Nearest]:
    if model.crossed:
        yield Nearest("nlme leaves out the crossed intercepts; glmmTMB, with dispformula, can fit both.", r.FITTED)
    outer, *inner = model.nested
    random = ", ".join([f"{outer} = nlme::pdDiag(~ 0 + {model.arm})", *(f"{name} = ~ 1" for name in inner)])
    method = "REML" if model.reml else "ML"
    yield f"fit <- nlme::lme({model.outcome} ~ {r.fixed_part(model)}, d, random = list({random}),"
    yield f'  weights = nlme::varIdent(form = ~ 1 | {model.arm}), method = "{method}")'


def _varies_by_arm(model: Regression) -> bool:
    """Such a likelihood has a flatter top, on which R stops sooner."""
    return model.slope or model.arm_variances


def _uses_lme4(model: Regression) -> bool:
    return model.delivery is not None or not model.arm_variances


def _variances_in_r(model: Regression, already_fitted: bool) -> Variances:
    if already_fitted:
        return r.lme4_variances("fit")
    return r.linear_variances(model, already_fitted)


def _risks_in_r(model: Regression) -> Iterator[str]:
    without_intercepts = "re.form = NA" if _uses_lme4(model) else "level = 0"
    yield r.mean_risks(f"predict(fit, {r.everyone_in_arm(model)}, {without_intercepts})")


def _delivery_in_stata(model: Regression, delivery: Delivery) -> tuple[list[str], str]:
    """The columns that the groups' equation needs, and that equation."""
    before, columns = [], [delivery.grouped]
    if model.levels:
        before.append("* mixed nests the delivery groups, so one that serves several sites counts as several.")
    if model.arm_variances:
        columns = []
        for i, (ones, has_groups) in enumerate(delivery.arms):
            if has_groups:
                columns.append(model.new_column(f"grouped_{i}"))
                before.append(f"generate byte {columns[-1]} = ({ones}) * {delivery.grouped}")
    return before, f" || {delivery.group}: {' '.join(columns)}, noconstant"


def _fit_in_stata(model: Regression) -> StataFit:
    before: list[str] = []
    outermost, options = "", [stata.method(model)]
    groups = ""
    if model.delivery:
        before, groups = _delivery_in_stata(model, model.delivery)
        if model.arm_variances:
            options.append(f"residuals(independent, by({model.arm}))")
    elif model.slope:
        outermost = f" {' '.join(model.arms)}, covariance(unstructured)"
    elif model.arm_variances:
        versus = model.new_column("versus")
        before.append(f"generate byte {versus} = 1 - {' - '.join(model.arms)}")
        outermost = f" {' '.join(model.arms)} {versus}, noconstant"
        options.append(f"residuals(independent, by({model.arm}))")

    df = None
    match model.inference:
        case "satterthwaite" if not model.reml:
            before.append("* mixed has Satterthwaite's df only with REML, so this interval is by z and narrower.")
        case "satterthwaite" if model.df_from_clusters and model.df:
            before.append("* The clusters' variance is zero: the df are clusters less cluster-level coefficients.")
            df = number(model.df)
        case "satterthwaite":
            options.append("dfmethod(satterthwaite, oim)")
            df = stata.REPORTED_DF
        case "normal":
            pass
        case "cr1" | "cr2":
            if model.inference == "cr2" or model.reml:
                before.append("* mixed has no CR2, and no clustered errors with REML: the nearest is CR1 with ML.")
            options[0] = f"mle vce(cluster {model.cluster})"
            df = "e(N_clust) - 1"
        case "hc1" | "classical":
            raise ValueError(f"A mixed model has no inference '{model.inference}'.")
        case _:
            assert_never(model.inference)
    command = stata.command(f"mixed {stata.equation(model, outermost)}{groups}", *options)
    return StataFit(before=tuple(before), command=command, df=df)


ESTIMATOR = Estimator(
    name="mixed",
    asked_for_as=(
        Name(word="mixed", outcome_types=("continuous",), keeps_intercepts=True),
        Name(word="linear_mixed", outcome_types=("continuous", "binary"), keeps_intercepts=True),
    ),
    scales={"continuous": "difference", "binary": "risk"},
    fit="trialbook.stats.mixed.solve:solve",
    likelihood="normal",
    linear=True,
    default_sd="empty_model",
    inferences=Inferences(
        allowed=("satterthwaite", "normal", "cr1", "cr2"),
        default="satterthwaite",
        default_in_cluster_trial="satterthwaite",
    ),
    intercepts=Intercepts(most_nested=None, crossed=True, without_any="ols"),
    supports=Supports(
        slope=True,
        arm_variances=True,
        transform=True,
        limits=False,
        weights=False,
        absorption=False,
        permutations=True,
        imputation=True,
        cace="comparable",
    ),
    sampling=None,
    description=Description(
        title="linear mixed", kind=_kind, left_side="Y_i", has_residual=True, solved_directly=False
    ),
    r=InR(
        fit=_fit_in_r,
        variances=_variances_in_r,
        risks=_risks_in_r,
        drops_aliased_columns=_uses_lme4,
        needs_scaled_covariates=r.never,
        agrees_roughly=_varies_by_arm,
        needs_intercept_term=False,
        slow=False,
    ),
    stata=InStata(fit=_fit_in_stata, variances=stata.linear_variances),
)
