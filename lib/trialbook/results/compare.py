"""What changed between two runs."""

from __future__ import annotations

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .estimates import Estimate
from .model import Results

# Another machine's arithmetic moves an optimiser's answer, and df most of all, by less than this share.
TOLERANCE = 1e-6

# How an optimiser got there is not a result. The rest say again what the model, or a note's text, already says.
_NOT_RESULTS = ("convergence", "cause", "remarks", "sample", "scale", "moderator", "received", "per", "code")

# What finds a row within its list.
_KEYS = {
    "estimates": ("kind", "name", "group", "outcome", "arm", "versus"),
    "comparisons": ("arm", "versus"),
    "effect_definitions": ("outcome", "arm", "versus", "definition"),
    "iccs": ("variable", "level", "model"),
    "correlations": ("outcome", "baseline"),
    "flow": ("stage", "arm"),
    "losses": ("after", "arm", "reason", "column", "whole_clusters"),
    **dict.fromkeys(
        ("balance", "outcome_summaries", "descriptives", "missing.comparison"),
        ("sample", "table", "variable", "category", "group", "arm"),
    ),
    "own_tables": ("sample", "group", "arm", "statistic"),
    "imbalance": ("sample", "variable", "arm", "versus"),
    "chance_imbalance": ("variable", "category", "arm", "versus"),
    "histograms": ("sample", "variable", "arm"),
    "quantiles": ("outcome", "arm", "versus", "level"),
    "ladder": ("name", "arm", "versus"),
    "joint": ("quantity", "first", "second", "level", "arm", "versus"),
    "predictive_checks": ("outcome", "arm", "versus"),
    "mdes": ("stage", "group", "name"),
    "security": ("outcome", "group", "arm", "versus"),
    "cost": ("arm",),
    "data_log": ("table", "column", "action"),
    "missing.amounts": ("variable", "arm", "by", "group"),
    "missing.codes": ("variable", "arm", "code"),
    "missing.cluster_bands": ("band", "arm"),
    "missing.patterns": ("missing",),
    "missing.flux": ("variable",),
    "missing.models": ("name", "of"),
    "missing.checks": ("variable",),
    "missing.tipping_points": ("arm", "versus"),
    "missing.lee_bounds": ("arm", "versus"),
}


@dataclass(frozen=True)
class Change:
    """One value, by its dotted name. None is absent."""

    name: str
    old: Any
    new: Any


@dataclass(frozen=True)
class Headline(Change):
    """A change in the summary of impact. It is `about` an estimate, the keys of some other row, or the whole trial."""

    about: Estimate | Mapping[str, Any] | None


@dataclass(frozen=True)
class RowChange:
    """A row that was added (no `old`), removed (no `new`) or altered."""

    section: str
    keys: Mapping[str, Any]  # what finds it within its section
    old: Mapping[str, Any] | None
    new: Mapping[str, Any] | None
    changes: tuple[Change, ...] = ()


@dataclass(frozen=True)
class Differences:
    headlines: tuple[Headline, ...]
    params: tuple[Change, ...]
    inputs: tuple[RowChange, ...]
    packages: tuple[Change, ...]
    estimates: tuple[RowChange, ...]
    others: tuple[RowChange, ...]

    def __bool__(self) -> bool:
        return any((self.headlines, self.params, self.inputs, self.packages, self.estimates, self.others))


def compare(old: Results, new: Results) -> Differences:
    """How a param was given (in the file or by `--set`), and the params file's name, are not differences."""
    before, after = (results.model_dump(mode="json") for results in (old, new))
    _name_terms(before["estimates"], after["estimates"])
    before, after = _as_one_list_each(before), _as_one_list_each(after)
    made = before.pop("provenance"), after.pop("provenance")
    # Through the plan, so that a default which an older version did not record is no change.
    plans = [results.plan.model_dump(mode="json", exclude_none=True) for results in (old, new)]
    rows = list(_sections(before, after))
    for plan, results in zip(plans, (old, new), strict=True):
        for name, code in results.provenance.functions.items():
            plan[f"the function {name} (a digest of its code)"] = hashlib.sha256(code.encode()).hexdigest()[:8]
        plan["blind run"] = results.provenance.blind
        if results.registration:
            plan["the registered plan"] = results.registration.registered.as_stored()
    order = [Change("outcomes (the first is primary)", old.plan.primary, new.plan.primary)]
    return Differences(
        headlines=tuple(_moved_headlines(old, new)),
        params=(*_changes(plans[0], plans[1], exact=True), *(change for change in order if change.old != change.new)),
        inputs=tuple(_rows("inputs", ("table",), made[0]["inputs"], made[1]["inputs"])),
        packages=tuple(_changes(made[0]["packages"], made[1]["packages"])),
        estimates=tuple(row for row in rows if row.section == "estimates"),
        others=tuple(row for row in rows if row.section != "estimates"),
    )


def _as_one_list_each(results: dict[str, Any]) -> dict[str, Any]:
    """Every primary outcome's rows in the first one's lists, where those of the others have their `outcome`."""
    del results["ledger"]  # it says again what the flow and the estimates say
    results["security"] += results.pop("further_security")
    decisions = results["missing"]["further_decisions"] = {}
    for account in results.pop("further_primaries"):
        outcome, missing = account.pop("outcome"), account.pop("missing")
        decisions[outcome] = missing.pop("decision")
        del missing["notes"]
        for tables, into in ((account, results), (missing, results["missing"])):
            for name, rows in tables.items():
                into[name] += [row | {"outcome": outcome} for row in rows]
    return results


def _name_terms(*runs: list[dict[str, Any]]) -> None:
    """Key each estimate's `terms` by name. Earlier releases stored none, and their absence is no change."""
    all_have_terms = all(any(row["terms"] for row in rows) for rows in runs)
    for row in (row for rows in runs for row in rows):
        terms, row["terms"] = row["terms"], {}
        for term in terms if all_have_terms else ():
            name = " ".join(filter(None, (term[key] for key in ("role", "arm", "of", "variable", "category"))))
            row["terms"][name] = {key: term[key] for key in ("estimate", "se", "ci_low", "ci_high")}


def estimate_name(row: Estimate) -> str:
    """Such as "subgroup fsm (Yes): reading, A vs Control"."""
    what = " ".join(filter(None, (row.kind, row.name, row.group and f"({row.group})")))
    return f"{what}: {row.outcome}, {row.arm} vs {row.versus}"


def _moved_headlines(old: Results, new: Results) -> Iterator[Headline]:
    def indexed(results: Results) -> dict[str, Headline]:
        found = {}
        for headline in _headlines(results):
            about = headline.about
            keys = [getattr(about, key) for key in _KEYS["estimates"]] if isinstance(about, Estimate) else about
            found[repr((keys, headline.name))] = headline
        return found

    before, after = indexed(old), indexed(new)
    for key, headline in (before | after).items():
        was, now = (run[key].new if key in run else None for run in (before, after))
        if was != now:
            yield replace(headline, old=was, new=now)


def _headlines(results: Results) -> Iterator[Headline]:
    """What the summary's table says of each headline comparison, as each one's `new`."""
    pairs = {(pair.arm, pair.versus) for pair in results.comparisons if pair.headline}
    plan = results.plan
    for row in results.estimates:
        subgroup = row.kind == "subgroup" and row.name == plan.power_subgroup
        if (row.kind == "main" or subgroup) and (row.arm, row.versus) in pairs:
            yield Headline("months' progress", None, row.months, row)
            limits = (row.ci_low, row.ci_high) if row.effect_low is None else (row.effect_low, row.effect_high)
            yield Headline("interval", None, _side(*limits) or "no result", row)
            if row.adjusted:
                yield Headline("corrected interval", None, _side(row.adjusted.ci_low, row.adjusted.ci_high), row)
    for rating in results.ratings:
        yield Headline("padlocks", None, rating.padlocks, {key: getattr(rating, key) for key in _KEYS["security"]})
    for cost in results.cost:
        yield Headline("cost rating", None, cost.rating, {"arm": cost.arm})
    yield Headline("padlocks awarded", None, plan.security.awarded, None)
    yield Headline("primary outcome", None, plan.primary, None)


def _side(low: float | None, high: float | None) -> str | None:
    if low is None or high is None:
        return None
    if low > 0:
        return "above zero"
    return "below zero" if high < 0 else "includes zero"


def _negligible(key: str, row: Mapping[str, Any]) -> float:
    """A change too small to count. Near zero, rounding error is large beside the number but not beside its spread."""
    if key in ("estimate", "ci_low", "ci_high", "mean"):
        spread = row.get("se") or row.get("sd")
        return TOLERANCE * spread if isinstance(spread, float) else 0.0
    return 1e-12 if key.startswith("effect_") else 0.0


def _same(old: Any, new: Any, exact: bool, floor: float) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(_same(a, b, exact, floor) for a, b in zip(old, new, strict=True))
    if isinstance(old, dict) and isinstance(new, dict):
        return not any(_changes(old, new, exact=exact))
    if not exact and isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=floor)
    return bool(old == new)


def _changes(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "", exact: bool = False) -> Iterator[Change]:
    for key in dict.fromkeys((*old, *new)):
        a, b = old.get(key), new.get(key)
        if key in _NOT_RESULTS and not exact and not prefix:
            continue
        if isinstance(a, dict) and isinstance(b, dict):
            yield from _changes(a, b, f"{prefix}{key}.", exact)
            if exact and key == "labels" and a == b and list(a) != list(b):  # their order is the order shown
                yield Change(f"{prefix}{key}", list(a), list(b))
        elif not _same(a, b, exact, _negligible(key, old)):
            yield Change(f"{prefix}{key}", a, b)


def _sections(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> Iterator[RowChange]:
    for key in old:
        section = prefix + key
        if section in _KEYS:
            yield from _rows(section, _KEYS[section], old[key], new[key])
        elif section == "missing":
            yield from _sections(old[key], new[key], "missing.")
        elif changes := tuple(_changes({key: old[key]}, {key: new[key]})):
            yield RowChange(section, {}, {key: old[key]}, {key: new[key]}, changes)


def _rows(
    section: str, keys: Sequence[str], old: Sequence[Mapping[str, Any]], new: Sequence[Mapping[str, Any]]
) -> Iterator[RowChange]:
    if any("outcome" in row for row in (*old, *new)):
        keys = tuple(dict.fromkeys((*keys, "outcome")))

    def indexed(rows: Sequence[Mapping[str, Any]]) -> dict[tuple[str, int], Mapping[str, Any]]:
        seen, found = Counter[str](), {}
        for row in rows:
            key = repr([row.get(name) for name in keys])
            seen[key] += 1
            found[key, seen[key]] = row
        return found

    before, after = indexed(old), indexed(new)
    for key, row in (after | before).items():
        a, b = before.get(key), after.get(key)
        changes = tuple(_changes(a, b)) if a and b else ()
        if changes or not (a and b):
            yield RowChange(section, {name: row.get(name) for name in keys}, a, b, changes)
