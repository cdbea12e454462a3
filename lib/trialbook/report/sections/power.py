"""The effects that the trial could detect: its minimum detectable effect size (MDES) at each stage."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.accounting import for_each_primary
from trialbook.report.blocks import Block, Line, Table, paragraph
from trialbook.report.english import without_capital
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
    "model": "Main model",
}
_STAGES = {"protocol": "the protocol stage", "randomisation": "randomisation", "analysis": "analysis"}
# The inputs that a note names when they come from the data, in the order in which it names them.
_OBSERVED_INPUTS = {"pupils": "the sample sizes", "icc": "the ICC", "r": "the pre-test correlation"}


@dataclass(frozen=True)
class _Quantity:
    """A row of the table of stages, or a column of the table of scenarios."""

    label: str
    cell: Callable[[Mdes], str]
    shown_if_blank: bool = False

    def is_shown(self, rows: Sequence[Mdes]) -> bool:
        return self.shown_if_blank or any(self.cell(row) != BLANK for row in rows)


def sample_size(words: Words) -> list[Block]:
    blocks = for_each_primary(words, _summary)
    if scenarios := scenario_table(words):
        blocks.append(scenarios)
    if any(row.stage in ("protocol", "scenario") for row in words.results.mdes):
        blocks += figures.power_curves(words)
    return blocks


def before_data(words: Words) -> list[Block]:
    """The same, with the table of stages in it, since no section on the participants follows."""
    blocks = sample_size(words)
    blocks[1:1] = mdes(words)
    return blocks


def mdes(words: Words) -> list[Block]:
    return for_each_primary(words, _mdes, titled=False)


def _mdes(words: Words) -> list[Block]:
    table = mdes_table(words)
    return [table] if table else []


def _summary(words: Words) -> list[Block]:
    rows = [row for row in _stage_rows(words) if row.group == "overall" and row.mdes is not None]
    if not rows:
        return []
    first = rows[0]
    definition = (
        "The minimum detectable effect size (MDES) is the smallest true effect that the trial has "
        f"{percent(first.power, 0)} power to detect, in a {spelt(first.sides)}-sided test with an alpha of "
        f"{plain(first.alpha, 4)}."
    )
    return [paragraph(definition, *_at_each_stage(words, rows))]


def _at_each_stage(words: Words, rows: Sequence[Mdes]) -> Iterator[str]:
    """What the plan stated is kept apart from what its assumptions give."""
    was, unstated = "is" if words.before_data else "was", []
    for row in rows:
        stated = _stated_mdes(row).removesuffix(" [a]")
        if _differs_from_the_plan(row):
            source = "the trial’s data" if row.observed else "its assumptions"
            yield f"The plan states an MDES of {stated} at {_STAGES[row.stage]}, but {source} give {number(row.mdes)}."
        elif row.stage == "protocol" and row.stated is None:
            yield f"The protocol’s assumptions give an MDES of {number(row.mdes)}."
        else:
            unstated.append((number(row.mdes), f"at {_STAGES[row.stage]}"))
    if len({mdes for mdes, _ in unstated}) == 1:
        yield f"The MDES {was} {unstated[0][0]} {listed(when for _, when in unstated)}."
    elif unstated:
        yield f"The MDES {was} {listed(f'{mdes} {when}' for mdes, when in unstated)}."


def _stage_rows(words: Words) -> list[Mdes]:
    """In the order of the stages, with the whole trial before its subgroup."""
    rows = [row for row in words.results.mdes if row.stage in STAGES]
    return sorted(rows, key=lambda row: (STAGES.index(row.stage), row.group != "overall"))


def mdes_table(words: Words) -> Table | None:
    rows = _stage_rows(words)
    if not rows:
        return None
    lines = []
    for heading, quantities in _stage_quantities(words):
        for quantity in quantities:
            if quantity.is_shown(rows):
                lines.append(Line(quantity.label, [quantity.cell(row) for row in rows], heading))
    columns: Sequence[str | tuple[str, str]]
    if any(row.group != "overall" for row in rows):
        columns = [(capital(row.stage), _group_name(words, row)) for row in rows]
    else:
        columns = [capital(row.stage) for row in rows]
    caption = "Minimum detectable effect size (MDES) at each stage"
    return Table("mdes", caption, "Quantity", columns, lines, list(_notes(words, rows)), rows)


def _stage_quantities(words: Words) -> list[tuple[str, list[_Quantity]]]:
    """The rows of the table of stages, under their headings."""
    arm, versus = _compared_arms(words)
    result = [
        _Quantity("MDES", lambda row: number(row.mdes), shown_if_blank=True),
        _Quantity("MDES stated in the plan", _stated_mdes),
        _Quantity("Method", lambda row: _METHODS[row.method]),
    ]
    clusters = [_Quantity("Total", lambda row: count(_total_clusters(words, row)))]
    if _compares_clusters(words):
        clusters = [
            _Quantity(arm, lambda row: count(row.clusters[0])),
            _Quantity(versus, lambda row: count(row.clusters[1])),
            *clusters,
        ]
    pupils = [
        _Quantity(arm, lambda row: count(row.pupils[0])),
        _Quantity(versus, lambda row: count(row.pupils[1])),
        _Quantity("Total", lambda row: count(_sum_of_arms(row.pupils))),
    ]
    return [
        ("Minimum detectable effect size", result),
        ("Assumptions", _assumptions(words)),
        (capital(words.clusters), clusters),
        (capital(words.pupils), pupils),
    ]


def _assumptions(words: Words) -> list[_Quantity]:
    has_pretest = bool(specify(words.plan, words.plan.primary).baseline)

    def correlation(r: float | None) -> str:
        return number(r) if r or has_pretest else BLANK

    return [
        _Quantity(f"Pre-test correlation, {words.pupil} level", lambda row: correlation(row.r)),
        _Quantity("Pre-test correlation, middle level", lambda row: correlation(row.r_class)),
        _Quantity(f"Pre-test correlation, {words.cluster} level", lambda row: correlation(row.r_cluster)),
        _Quantity("ICC, middle level", lambda row: number(row.icc_class)),
        _Quantity(f"ICC, {words.cluster} level", lambda row: number(row.icc)),
        _Quantity("Alpha", lambda row: plain(row.alpha, 4)),
        _Quantity("Power", lambda row: percent(row.power, 0)),
        _Quantity("Sides of the test", lambda row: count(row.sides)),
        _Quantity("Expected attrition", _expected_attrition),
        _Quantity(f"Average {words.cluster} size", lambda row: plain(row.cluster_size, 1)),
        _Quantity("Coefficient of variation of size", lambda row: number(row.cv)),
        _Quantity("Design effect", lambda row: number(row.design_effect)),
    ]


def scenario_table(words: Words) -> Table | None:
    rows = [row for row in words.results.mdes if row.stage == "scenario"]
    if not rows:
        return None
    quantities = [
        _Quantity(capital(words.clusters), lambda row: count(_total_clusters(words, row))),
        _Quantity(capital(words.pupils), lambda row: count(_sum_of_arms(row.pupils))),
        _Quantity("Attrition", _expected_attrition),
        _Quantity("ICC", lambda row: number(row.icc)),
        _Quantity("Alpha", lambda row: plain(row.alpha, 4)),
        _Quantity("Method", lambda row: _METHODS[row.method]),
        _Quantity("MDES", lambda row: number(row.mdes)),
        _Quantity("Stated in the plan", _stated_mdes),
    ]
    shown = [quantity for quantity in quantities if quantity.is_shown(rows)]
    columns = [quantity.label for quantity in shown]
    lines = [Line(capital(row.name or ""), [quantity.cell(row) for quantity in shown]) for row in rows]
    notes = ["Other assumptions are the protocol’s, unless the scenario changes them.", *_notes(words, rows)]
    return Table("scenarios", "MDES under other assumptions", "Scenario", columns, lines, notes, rows)


def _compared_arms(words: Words) -> tuple[str, str]:
    """The arms of the first comparison. Before there are data, their names are not known."""
    if not words.results.comparisons:
        return "Intervention", "Control"
    first = words.results.comparisons[0]
    return words.arm(first.arm), words.arm(first.versus)


def _compares_clusters(words: Words) -> bool:
    if not words.results.comparisons:
        return words.plan.design.as_stated.between_clusters
    first = words.results.comparisons[0]
    return words.results.randomisation(first.arm, first.versus).between_clusters


def _sum_of_arms(counts: tuple[float | None, float | None]) -> float | None:
    arm, versus = counts
    if arm is None or versus is None:
        return None
    return arm + versus


def _total_clusters(words: Words, row: Mdes) -> float | None:
    if _compares_clusters(words):
        return _sum_of_arms(row.clusters)
    return row.clusters[0]  # every site holds both arms


def _expected_attrition(row: Mdes) -> str:
    return percent(row.attrition, 0) if row.attrition else BLANK


def _stated_mdes(row: Mdes) -> str:
    """The plan's own figure, to as many decimals as it gives and at least two."""
    cell = max(number(row.stated), plain(row.stated, 6), key=len)
    if _differs_from_the_plan(row):
        return cell + " [a]"
    return cell


def _differs_from_the_plan(row: Mdes) -> bool:
    """Judged at the precision that the plan states."""
    if row.stated is None or row.mdes is None:
        return False
    decimals = plain(row.stated, 6).partition(".")[2]
    places = max(2, len(decimals))
    return rounded(row.mdes, places) != rounded(row.stated, places)


def _is_fsm(row: Mdes) -> bool:
    """The params' subgroup called `fsm` is free school meals, whatever its label."""
    return row.group.casefold() == "fsm"


def _group_name(words: Words, row: Mdes) -> str:
    if row.group == "overall":
        return "Overall"
    if _is_fsm(row):
        return "FSM"
    return words.subgroup(row.group)


def _notes(words: Words, rows: Sequence[Mdes]) -> Iterator[str]:
    yield from _stated_counts_note(words, rows)
    yield from _observed_inputs_notes(words, rows)
    yield from _from_the_model_note(words, rows)
    if any(row.observed for row in rows):
        yield from _limits_of_the_data(words, rows)
    if any(map(_is_fsm, rows)):
        yield f"FSM: {words.pupils} eligible for free school meals."
    if any(map(_differs_from_the_plan, rows)):
        yield "[a] The plan’s figure differs from the one that its stated assumptions give by this method."
    is_a_report = bool(words.results.flow)  # `trialbook power` prints these tables too, and gives advice on the params
    causes = ((row, words.note(row.cause) if is_a_report else row.cause.text) for row in rows if row.cause)
    notes = [*causes, *((row, words.note(note)) for row in rows for note in row.remarks)]
    for text in dict.fromkeys(text for _, text in notes):
        about = [row for row, its_text in notes if its_text == text]
        stages = listed(dict.fromkeys(f"‘{row.name}’" if row.name else _STAGES[row.stage] for row in about))
        groups = {_group_name(words, row) for row in about}
        only = f", for {groups.pop()}" if len(groups) == 1 and about[0].group != "overall" else ""
        yield f"At {stages}{only}, {without_capital(text)}"


def _from_the_model_note(words: Words, rows: Sequence[Mdes]) -> Iterator[str]:
    stages = {row.stage for row in rows if row.method == "model"}
    if not stages:
        return
    sentences = [
        "Where the method is ‘Main model’, the MDES comes from that model’s standard error and degrees of freedom."
    ]
    if "randomisation" in stages:
        sentences.append(f"At randomisation, these are the values expected had every {words.pupil} been analysed.")
    sentences.append("Any ICC or correlation in those columns is given for information only.")
    yield " ".join(sentences)


def _stated_counts_note(words: Words, rows: Sequence[Mdes]) -> Iterator[str]:
    stated = words.plan.power.randomisation
    shows_randomisation = any(row.stage == "randomisation" for row in rows)
    if stated is None or not shows_randomisation or words.before_data or not words.results.flow:
        return
    units = []
    if stated.clusters:
        units.append(words.clusters)
    if stated.pupils:
        units.append(words.pupils)
    if units:
        yield (
            f"At randomisation, the numbers of {listed(units)} are as the plan states them, and can differ from "
            "those in the participant flow."
        )


def _observed_inputs_notes(words: Words, rows: Sequence[Mdes]) -> Iterator[str]:
    """Which inputs came from the data. Stages with the same inputs share a note."""
    absent = () if words.model(words.plan.primary).baseline else ("r",)
    stages_by_inputs: dict[str, list[str]] = {}
    for row in rows:
        if row.observed and row.group == "overall" and row.stage != "scenario":
            inputs = [name for key, name in _OBSERVED_INPUTS.items() if key in row.observed and key not in absent]
            stages_by_inputs.setdefault(listed(inputs) or "the spread of sizes", []).append(row.stage)
    for inputs_named, stages in stages_by_inputs.items():
        yield f"At {listed(stages)}, the trial’s data supply {inputs_named}."


def _limits_of_the_data(words: Words, rows: Sequence[Mdes]) -> Iterator[str]:
    further_levels = specify(words.plan, words.plan.primary).levels[1:]
    if further_levels and any(row.observed and row.method == "multisite" for row in rows):
        levels = words.phrases(further_levels)
        yield f"The multisite method takes no account of {levels}, so the true MDES is likely to be larger."
    if words.several_comparisons:
        first = words.results.comparisons[0]
        yield f"Figures taken from the data are for {words.the_arm(first.arm)} and {words.the_arm(first.versus)}."
