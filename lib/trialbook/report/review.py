"""What review.html adds to each result, and the record of the run that closes it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence

from markupsafe import Markup

from trialbook.results.estimates import Estimate

from .blocks import Prose, items, tag
from .equivalents import r_command, stata_command
from .model_text import described, formula
from .numbers import count, number, places_for, plain
from .words import Words


def details(words: Words, row: Estimate) -> Prose:
    """One estimate's model, sample, fit and warnings, with the commands that would check it."""
    title = f"{words.variable(row.outcome)} · {words.analysis(row)}{words.which(row, ' · {}')}"
    entries = {
        "Model": " ".join(_model(words, row)),
        "Formula": tag("code", _formula(words, row)),
        "Sample": items(_sample(words, row, arm) for arm in _arms(words, row)),
        "Fit": " ".join(_fit(words, row)),
        "Warnings": items(row.warnings) if row.warnings else "None.",
        "Notes": items(notes) if (notes := [note for note in row.notes if note not in row.warnings]) else "",
        "R": tag("pre", r_command(words.results, row)),
        "Stata": tag("pre", stata_command(words.results, row)),
    }
    pairs = (tag("dt", term) + tag("dd", text) for term, text in entries.items() if text)
    return Prose(tag("details", tag("summary", tag("strong", title)), tag("dl", *pairs)), review=True)


def _model(words: Words, row: Estimate) -> list[str]:
    sentences = described(words, row.model)
    if row.kind == "cace":
        received = words.variable(words.plan.compliance[row.name or ""].column)
        own = [
            sentence for sentence in sentences[1:] if not sentence.startswith(("The effect size", "Its ", "The risk"))
        ]
        scale = ["The effect size uses the main analysis’s SD."] * (not row.model.binary)
        return [f"Two-stage least squares, with allocation as the instrument for {received}.", *own, *scale]
    if row.imputations:
        sentences.append(f"It is fitted to each of {row.imputations} imputed data sets, and the results are combined.")
    return sentences + list(row.posterior.priors if row.posterior else ())


def _formula(words: Words, row: Estimate) -> str:
    arm = words.plan.design.arm
    if row.kind == "cace":
        received = words.plan.compliance[row.name or ""].column
        return formula(words, row.model, received, f", with {received} instrumented by {arm}")
    if row.kind in ("subgroup", "interaction"):
        column = words.plan.subgroups[row.name or ""].column
        if row.kind == "interaction":
            return formula(words, row.model, f"{arm} * {column}")
        return formula(words, row.model, arm, f", where {column} is {row.group}")
    return formula(words, row.model, arm)


def _arms(words: Words, row: Estimate) -> Sequence[str]:
    return words.results.arms if row.model.arms == "together" else (row.arm, row.versus)


def _some(value: int | None) -> str:
    return "a withheld number of" if value is None else count(value)


def _sample(words: Words, row: Estimate, arm: str) -> str:
    sides = {row.arm: (row.n_arm, row.raw_arm), row.versus: (row.n_versus, row.raw_versus)}
    kept = "also in the model"
    if arm in sides:
        n, raw = sides[arm]
        within = f" in {count(raw.clusters)} {words.clusters}" if raw.clusters and row.model.table != "clusters" else ""
        kept = f"{_some(n)} {words.units(row.model.table)}{within}"
    reasons = [
        f"{_some(out.count).removesuffix(' of')} "
        f"{f'lacking {words.variable(out.column)}' if out.column else 'outside the condition'}"
        for out in row.exclusions
        if out.arm == arm
    ]
    # Disclosure control may have taken the exclusions away.
    none = "" if words.results.disclosure else "; none excluded"
    return f"{words.arm(arm)}: {kept}" + (f"; excluded {', then '.join(reasons)}." if reasons else f"{none}.")


def _figure(value: float | None) -> str:
    return plain(value, places_for(value) + 4)


def _fit(words: Words, row: Estimate) -> Iterator[str]:
    if row.failure:
        yield f"No result. {row.failure}"
        return
    df = "" if row.df is None else f", on {plain(row.df)} df"
    yield f"Estimate {_figure(row.estimate)}, standard error {_figure(row.se)}{df}."
    if row.sd:
        yield f"The SD for the effect size is {_figure(row.sd)}."
    if variances := row.variances | row.other_variances:
        yield f"Variances: {'; '.join(f'{name} {_figure(value)}' for name, value in variances.items())}."
    if row.aic is not None:
        yield f"AIC {number(row.aic, 1)}, BIC {number(row.bic, 1)}."
    if record := row.convergence:
        gradient = "" if record.gradient is None else f"; final gradient {record.gradient:.0e}"
        yield f"Converged ({record.method}; iterations {record.iterations}{gradient})."
    elif row.posterior:
        yield f"Converged (largest R-hat {number(row.posterior.r_hat, 3)}; effective draws {count(row.posterior.ess)})."
    elif row.model.estimator == "ols":
        yield "Solved directly, with no iteration."


def _grid(head: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", tag("tr", *(tag("th", cell) for cell in head))), tag("tbody", *body))


def closing(words: Words) -> Markup:
    """Provenance: the files, what was done to them, the software and the params."""
    record, log = words.results.provenance, words.results.data_log
    overrides = f" Overrides: {'; '.join(record.overrides)}." if record.overrides else " No key was overridden."
    parts = [tag("p", f"The params file was {record.params_file}, and the seed {record.seed}.{overrides}")]
    if protection := words.results.disclosure:
        parts += [tag("h2", "Disclosure control"), items(protection.rules)]
    files = [(f.table, f.path, f.read_as, count(f.rows), count(f.columns), f.sha256) for f in record.inputs]
    parts += [tag("h2", "Input files"), _grid(("Table", "File", "Read as", "Rows", "Columns", "SHA-256"), files)]
    if log:
        steps = [(s.table, s.column or "", s.action, "" if s.count is None else count(s.count)) for s in log]
        parts += [tag("h2", "What was read, recoded and derived"), _grid(("Table", "Column", "Step", "Rows"), steps)]
    parts += [tag("h2", "Software"), tag("p", ", ".join(f"{name} {v}" for name, v in record.packages.items()) + ".")]
    stated = words.plan.model_dump(mode="json", exclude_defaults=True)
    lines = (f"{key}: {_flow_style(value)}" for key, value in stated.items())
    parts += [tag("h2", "Params"), tag("p", "Keys at their defaults are left out; results.json has them all.")]
    return Markup().join([*parts, tag("pre", "\n".join(lines))])


def _flow_style(value: object) -> str:
    """A section's entries, one to a line."""
    if isinstance(value, dict) and value:
        return "".join(f"\n  {key}: {json.dumps(entry, ensure_ascii=False)}" for key, entry in value.items())
    if isinstance(value, list) and value:
        return "".join(f"\n  - {json.dumps(entry, ensure_ascii=False)}" for entry in value)
    return json.dumps(value, ensure_ascii=False)
