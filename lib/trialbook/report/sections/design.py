"""The trial's design, and the effects that it could detect."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.numbers import BLANK, count, number, percent, plain, spelt
from trialbook.report.words import Words, capital, listed
from trialbook.results.ratings import STAGES, Mdes
from trialbook.results.rounding import rounded

_METHODS = {
    "design_effect": "Design effect",
    "bloom": "Bloom",
    "multisite": "Multisite",
    "individual": "Two-sample t",
    "simulation": "Simulation",
}


def kind_of_trial(words: Words) -> str:
    kind = {
        "cluster": "cluster-randomised",
        "multisite": "multisite randomised",
        "individual": "individually randomised",
    }
    return f"{spelt(len(words.results.arms))}-arm {kind[words.plan.design.type]} controlled trial"


def design(words: Words) -> list[Block]:
    plan = words.plan
    unit = capital(words.cluster if plan.design.type == "cluster" else words.pupil)
    lines = [
        Line("Design", [capital(kind_of_trial(words))], "Trial"),
        Line("Arms", [listed(map(words.arm, words.results.arms))], "Trial"),
        Line(
            "Unit of randomisation", [unit + f", within {words.cluster}" * (plan.design.type == "multisite")], "Trial"
        ),
        Line("Stratification variables", [words.variables(plan.design.strata) or "None"], "Trial"),
    ]
    for name, outcome in plan.outcomes.items():
        group = "Primary outcome" + "s" * (len(plan.primaries) > 1) if name in plan.primaries else "Secondary outcomes"
        baseline = words.variables(specify(plan, name).baseline)
        about = [outcome.measure and outcome.measure.rstrip("."), outcome.type == "binary" and "Binary"]
        about += [outcome.table != "pupils" and f"Measured on {words.units(outcome.table)}"]
        about += ["Baseline: " * (not baseline.startswith("Baseline")) + baseline if baseline else "No baseline"]
        lines.append(Line(words.variable(name), [". ".join(part for part in about if part) + "."], group))
    table = Table("design", "Trial design", "Feature", ["Description"], lines, align="left")
    return [paragraph(f"This was a {kind_of_trial(words)}.", cite("", table, " sets out its design.")), table]


def _staged(words: Words) -> list[Mdes]:
    rows = [row for row in words.results.mdes if row.stage in STAGES]
    return sorted(rows, key=lambda row: (STAGES.index(row.stage), row.group != "overall"))


def differs(row: Mdes) -> bool:
    """Judged at the precision that the plan states."""
    if row.stated is None or row.mdes is None:
        return False
    places = max(2, len(plain(row.stated, 6).partition(".")[2]))
    return rounded(row.mdes, places) != rounded(row.stated, places)


def _stated(row: Mdes) -> str:
    return max(number(row.stated), plain(row.stated, 6), key=len) + " [a]" * differs(row)


def _both(pair: tuple[float | None, float | None]) -> float | None:
    return None if pair[0] is None or pair[1] is None else pair[0] + pair[1]


def _measures(words: Words) -> Iterator[tuple[str, str, Callable[[Mdes], str]]]:
    """Each row of the table: its group, its label and its cell."""
    pair = next(iter(words.results.comparisons), None)
    arms = (words.arm(pair.arm), words.arm(pair.versus)) if pair else ("Intervention", "Control")
    pupil, cluster, result = words.pupil, words.cluster, "Minimum detectable effect size"
    yield result, "MDES", lambda row: number(row.mdes)
    yield result, "MDES stated in the plan", _stated
    yield result, "Method", lambda row: _METHODS[row.method]
    yield "Assumptions", f"Pre-test correlation, {pupil} level", lambda row: number(row.r)
    yield "Assumptions", "Pre-test correlation, middle level", lambda row: number(row.r_class)
    yield "Assumptions", f"Pre-test correlation, {cluster} level", lambda row: number(row.r_cluster)
    yield "Assumptions", "ICC, middle level", lambda row: number(row.icc_class)
    yield "Assumptions", f"ICC, {cluster} level", lambda row: number(row.icc)
    yield "Assumptions", "Alpha", lambda row: plain(row.alpha, 4)
    yield "Assumptions", "Power", lambda row: percent(row.power, 0)
    yield "Assumptions", "Sides of the test", lambda row: str(row.sides)
    yield "Assumptions", "Expected attrition", lambda row: percent(row.attrition or None, 0)
    yield "Assumptions", f"Average {cluster} size", lambda row: plain(row.cluster_size, 1)
    yield "Assumptions", "Coefficient of variation of size", lambda row: number(row.cv)
    yield "Assumptions", "Design effect", lambda row: number(row.design_effect)
    if words.plan.design.type == "cluster":
        yield capital(words.clusters), arms[0], lambda row: count(row.clusters[0])
        yield capital(words.clusters), arms[1], lambda row: count(row.clusters[1])
        yield capital(words.clusters), "Total", lambda row: count(_both(row.clusters))
    else:
        yield capital(words.clusters), "Total", lambda row: count(row.clusters[0])
    yield capital(words.pupils), arms[0], lambda row: count(row.pupils[0])
    yield capital(words.pupils), arms[1], lambda row: count(row.pupils[1])
    yield capital(words.pupils), "Total", lambda row: count(_both(row.pupils))


def _group(words: Words, row: Mdes) -> str:
    return (
        "Overall" if row.group == "overall" else "FSM" if row.group.casefold() == "fsm" else words.subgroup(row.group)
    )


def _notes(words: Words, rows: Sequence[Mdes]) -> Iterator[str]:
    stated = words.plan.power.randomisation
    units = [words.units(unit) for unit in ("clusters", "pupils") if stated and getattr(stated, unit)]
    if units and any(row.stage == "randomisation" for row in rows) and words.results.flow:
        yield (
            f"At randomisation, the numbers of {listed(units)} are as the plan states them, and can differ from "
            "those in the participant flow."
        )
    stages: dict[str, list[str]] = {}
    for row in (row for row in rows if row.group == "overall" and row.stage != "scenario"):
        taken = ["the ICC"] * ("icc" in row.observed) + ["the pre-test correlation"] * ("r" in row.observed)
        if row.observed:
            counts = ["the counts"] * ("pupils" in row.observed)
            stages.setdefault(listed(counts + taken or ["the spread of sizes"]), []).append(row.stage)
    yield from (f"At {listed(own)}, the data give {what}." for what, own in stages.items())
    further = specify(words.plan, words.plan.primary).levels[1:]
    if further and words.plan.design.type == "multisite" and any(row.observed for row in rows):
        yield f"This method takes no account of {words.variables(further)}, so the true MDES is likely to be larger."
    if words.several_comparisons and any(row.observed for row in rows):
        yield f"The data are those of the first comparison, {words.comparison(words.results.comparisons[0])}."
    if any(row.group.casefold() == "fsm" for row in rows):
        yield f"FSM: {words.pupils} eligible for free school meals."
    if any(map(differs, rows)):
        yield "[a] The plan’s figure differs from the one that its stated assumptions give by this method."
    yield from dict.fromkeys(f"At {row.stage} ({_group(words, row)}): {row.failure}" for row in rows if row.failure)


def mdes_table(words: Words) -> Table | None:
    if not (rows := _staged(words)):
        return None
    lines = [Line(label, [cell(row) for row in rows], group) for group, label, cell in _measures(words)]
    grouped = any(row.group != "overall" for row in rows)
    columns = [(capital(row.stage), _group(words, row)) if grouped else capital(row.stage) for row in rows]
    shown = [line for line in lines if set(line.cells) != {BLANK} or line.label == "MDES"]
    caption = "Minimum detectable effect size (MDES) at each stage"
    return Table("mdes", caption, "Quantity", columns, shown, list(_notes(words, rows)), rows)


def scenario_table(words: Words) -> Table | None:
    if not (rows := [row for row in words.results.mdes if row.stage == "scenario"]):
        return None
    cluster_trial = words.plan.design.type == "cluster"
    columns: dict[str, Callable[[Mdes], str]] = {
        capital(words.clusters): lambda row: count(_both(row.clusters) if cluster_trial else row.clusters[0]),
        capital(words.pupils): lambda row: count(_both(row.pupils)),
        "Attrition": lambda row: percent(row.attrition or None, 0),
        "ICC": lambda row: number(row.icc),
        "Alpha": lambda row: plain(row.alpha, 4),
        "Method": lambda row: _METHODS[row.method],
        "MDES": lambda row: number(row.mdes),
        "Stated in the plan": _stated,
    }
    columns = {name: cell for name, cell in columns.items() if any(cell(row) != BLANK for row in rows)}
    lines = [Line(capital(row.name or ""), [cell(row) for cell in columns.values()]) for row in rows]
    notes = ["Other assumptions are the protocol’s, unless the scenario changes them.", *_notes(words, rows)]
    return Table("scenarios", "MDES under other assumptions", "Scenario", list(columns), lines, notes, rows)


def sample_size(words: Words) -> list[Block]:
    rows = [row for row in _staged(words) if row.group == "overall" and row.mdes is not None]
    blocks: list[Block] = []
    if rows:
        first = rows[0]
        stages = listed(f"{number(row.mdes)} at {row.stage}" for row in rows)
        blocks.append(
            paragraph(
                f"The minimum detectable effect size (MDES) is the smallest true effect that the trial has "
                f"{percent(first.power, 0)} power to detect, in a {spelt(first.sides)}-sided test with an alpha of "
                f"{plain(first.alpha, 4)}.",
                f"It was {stages}.",
                cite("", table, " gives the assumptions behind each figure.") if (table := mdes_table(words)) else "",
            )
        )
    if scenarios := scenario_table(words):
        blocks.append(scenarios)
    planned = any(row.stage in ("protocol", "scenario") for row in words.results.mdes)
    return [*blocks, *(figures.power_curves(words) if planned else ())]


def mdes(words: Words) -> list[Block]:
    return [table] if (table := mdes_table(words)) else []
