"""A model as an equation, and as a formula."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.spec import Spec

from .words import Words


def equation(words: Words, spec: Spec) -> tuple[str, str]:
    """The model in LaTeX, and a sentence that says what its symbols are. Users' text is kept out of the LaTeX."""
    unit = {"pupils": words.pupil, "clusters": words.cluster}.get(spec.table, "participant")
    outcome = f"Y is the outcome for {unit} i"
    if spec.declaration.supports.limits:
        outcome += " before censoring"
    terms, meanings = zip(*_terms(words, spec), strict=True)
    symbols = f"Here {'; '.join((outcome, *meanings[:-1]))}; and {meanings[-1]}."
    if spec.levels or spec.delivery_intercepts:
        symbols += " The random terms are normally distributed with mean zero."
    right_side = " + ".join((r"\beta_0", *terms))
    return f"{spec.declaration.description.left_side} = {right_side}", symbols


def _allocation(words: Words) -> str:
    if len(words.results.comparisons) != 1:
        return "T is 1 in the first arm of a comparison and 0 in the second"
    pair = words.results.comparisons[0]
    return f"T is 1 in {words.the_arm(pair.arm)} and 0 in {words.the_arm(pair.versus)}"


def _terms(words: Words, spec: Spec) -> Iterator[tuple[str, str]]:
    """Each term after the intercept, with what it means."""
    if spec.arms == "together" and len(words.results.arms) > 2:
        yield r"\boldsymbol{\beta}_1^\top \mathbf{T}_i", "T indicates the arm"
    else:
        yield r"\beta_1 T_i", _allocation(words)
    if spec.adjusters or spec.cluster_means or spec.site_shares:
        share = f"the {words.cluster}’s share of {words.pupils} in the arm, if that varies"
        held = ["the covariates"] if spec.adjusters or spec.cluster_means else []
        if spec.site_shares:
            held.append(share)
        yield r"\boldsymbol{\gamma}^\top \mathbf{x}_i", f"x holds {' and '.join(held)}"
        if spec.interact:
            yield (
                r"T_i \boldsymbol{\delta}^\top (\mathbf{x}_i - \bar{\mathbf{x}})",
                "δ is how their slopes differ by arm",
            )
    if spec.exposure:
        yield r"\log t_i", f"t is {words.phrase(spec.exposure)}"
    for letter, index, name in zip("uvwabcd", "jklmnpq", spec.levels, strict=False):
        yield f"{letter}_{{{index}[i]}}", f"{letter} is the random intercept of {words.intercept(name)} {index}"
    if spec.delivery_intercepts:
        yield "g_{h[i]} D_i", "g is the random intercept of delivery group h, with D being 1 in an arm that has groups"
    if spec.slope:
        yield "s_{j[i]} T_i", f"s is the {words.intercept(spec.random[0])}’s departure from the mean effect"
    if spec.declaration.description.has_residual:
        yield r"\varepsilon_i", "ε is the residual"


def formula(words: Words, spec: Spec, effect: str) -> str:
    """In the notation of lme4, with the columns as the params name them. `effect` is the first term."""
    outcome = spec.outcome if spec.transform == "none" else f"{spec.transform}({spec.outcome})"
    terms = [effect, *spec.adjusters, *(f"{words.cluster}_mean({name})" for name in spec.cluster_means)]
    if spec.interact and len(terms) > 1:
        terms.append(f"{words.plan.design.arm}:centred({' + '.join(terms[1:])})")
    if spec.exposure:
        terms.append(f"offset(log({spec.exposure}))")
    if spec.site_shares:
        terms.append(f"{words.cluster}_mean({words.plan.design.arm})")
    if spec.conditional:
        terms[terms.index(spec.conditional)] = f"strata({spec.conditional})"
    if spec.delivery_intercepts:
        terms.append(f"(0 + grouped | {spec.delivery})")
    for i in range(len(spec.random)):
        varying = f"1 + {words.plan.design.arm}" if spec.slope and i == 0 else "1"
        terms.append(f"({varying} | {':'.join(spec.random[: i + 1])})")
    terms += [f"(1 | {name})" for name in spec.crossed]
    weights = f", weighted by {spec.weights}" if spec.weights else ""
    return f"{outcome} ~ {' + '.join(terms)}{weights}"
