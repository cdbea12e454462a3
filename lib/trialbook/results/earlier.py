"""Keys that stored results may lack, worked out as the run that wrote them would have. Notes fill in their own."""

from __future__ import annotations

from typing import Any

from trialbook.plan.schema import Plan
from trialbook.plan.spec import Spec, specify

from .samples import BlankIsZero, sample_for

Json = dict[str, Any]


def with_every_key(results: Json) -> Json:
    try:
        return results | _estimates(results) | _losses(results) | _ledger(results) | _security(results)
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"a key is absent or does not match the params: {error}") from None


def _lacks(row: object, key: str) -> bool:
    return isinstance(row, dict) and key not in row


def _estimates(results: Json) -> Json:
    rows = results.get("estimates", ())
    if not any(_lacks(row, "sample") for row in rows):
        return {}
    plan = Plan.model_validate(dict(results["provenance"])["params"])
    return {"estimates": [_new_keys(row, results, plan) | row for row in rows]}


def _new_keys(row: Json, results: Json, plan: Plan) -> Json:
    """The scale and sample, which once followed from an estimate's kind."""
    spec, name = Spec.model_validate(row["model"]), row.get("name") or ""
    sample = sample_for(spec, (row["arm"], row["versus"]), results.get("arms", ()))
    keys: Json = {"scale": spec.declaration.scales[spec.outcome_type]}
    if row["kind"] == "subgroup":
        sample = sample.within(plan.subgroups[name].column, row.get("group"))
    elif row["kind"] == "interaction":
        keys["moderator"] = plan.subgroups[name].column
        sample = sample.requiring(keys["moderator"])
    elif row["kind"] == "cace":
        compliance = plan.compliance[name]
        keys |= {"received": compliance.column, "per": compliance.per}
        sample = sample.requiring(*specify(plan, spec.outcome).levels, compliance.column).changed(
            eligible=compliance.where, blank_is_zero=BlankIsZero(variable=compliance.column, arm=row["versus"])
        )
    elif row["kind"] == "imputed" and not _has_the_complete_cases(row, results):
        covariates_only = plan.missing is not None and plan.missing.impute == "covariates"
        imputed = [column for column in sample.required if not (covariates_only and column == spec.outcome)]
        sample = sample.changed(imputed=imputed)
    return keys | {"sample": sample}


def _has_the_complete_cases(row: Json, results: Json) -> bool:
    """An imputation that could not be made is reported with the main analysis's sample."""
    same = ("outcome", "arm", "versus", "exclusions")
    mains = (main for main in results["estimates"] if main["kind"] == "main")
    return bool(row.get("failure")) and any(all(main.get(key) == row.get(key) for key in same) for main in mains)


def _first_outcome(results: Json) -> str:
    return Plan.model_validate(dict(results["provenance"])["params"]).primary


def _security(results: Json) -> Json:
    rows = results.get("security", ())
    if not any(_lacks(row, "outcome") for row in rows):
        return {}
    return {"security": [{"outcome": _first_outcome(results)} | row for row in rows]}


def _ledger(results: Json) -> Json:
    """As much of the first outcome's as the flow tells."""
    if "ledger" in results or not results.get("flow"):
        return {}
    pupils = {(row["stage"], row.get("arm")): row.get("pupils") for row in map(dict, results["flow"])}
    entries = []
    for arm in results.get("arms", ()):
        entry = {"outcome": _first_outcome(results), "arm": arm, "not_in_file": 0}
        entry |= {stage: pupils.get((stage, arm)) for stage in ("randomised", "analysed")}
        entry["unlisted"] = pupils.get(("unlisted", arm)) or 0
        entries.append(entry | {"unlisted_basis": "estimate" if entry["unlisted"] else None})
    return {"ledger": entries}


def _losses(results: Json) -> Json:
    """The missing code behind a reason for loss, which was once in its words alone."""
    rows = results.get("losses", ())
    if not any(_lacks(row, "code") for row in rows):
        return {}
    codes = {f"Coded {row['code']}": row["code"] for row in results.get("missing", {}).get("codes", ())}
    return {"losses": [{"code": codes.get(row.get("reason"))} | row for row in rows]}
