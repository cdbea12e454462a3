"""Who took part: flow and attrition."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.primaries import on_pupils
from trialbook.plan.spec import specify
from trialbook.report import accounting, figures
from trialbook.report.accounting import about_each_primary, counted, for_each_primary, unlisted_in_words
from trialbook.report.blocks import Block, Line, Prose, Table, cite, paragraph
from trialbook.report.lookup import stage
from trialbook.report.numbers import count, less, percent, share_of, spelt, total
from trialbook.report.people import who
from trialbook.report.words import Words, capital, listed
from trialbook.results.descriptions import FlowRow


def flow(words: Words) -> list[Block]:
    if len(about_each_primary(words)) == 1:
        return _flow(words, recruited(words), *pooled_arms(words), *_outside(words))
    return [
        paragraph(recruited(words), *pooled_arms(words), *_outside(words)),
        *for_each_primary(words, lambda view: _flow(view, _cohort(view))),
    ]


def pooled_arms(words: Words) -> Iterator[str]:
    for name, members in words.results.pooled.items():
        if name in _compared(words):
            yield f"In the analysis, {words.named_arm(name)} combines {listed(map(words.named_arm, members))}."


def _compared(words: Words) -> list[str]:
    """The trial's arms, with those that are only ever analysed together under their pooled name."""
    results = words.results
    named = dict.fromkeys(arm for pair in results.comparisons for arm in (pair.arm, pair.versus))
    pooled = [name for name in named if name in results.pooled]
    absorbed = {member for name in pooled for member in results.members(name)} - set(named)
    return [*pooled, *(arm for arm in results.arms if arm not in absorbed)]


def _outside(words: Words) -> Iterator[str]:
    if not any(row.stage == "outside" for row in words.results.flow):
        return
    outside = stage(words.results, "outside").pupils
    covered = listed(
        dict.fromkeys(who(words, "pupils", words.model(name).population) for name in on_pupils(words.plan))
    )
    how_many = f"other {words.pupils}" if outside is None else f"a further {words.counted(outside)}"
    yield f"The analysis covers {covered}."
    sentence = f"The data include {how_many} outside that group"
    in_all = total((outside, stage(words.results, _whole_trial(words)).pupils))
    yield f"{sentence}." if in_all is None else f"{sentence}, making {count(in_all)} in all."


def _whole_trial(words: Words) -> str:
    """The stage that holds everyone randomised."""
    return "all_cohorts" if any(row.stage == "all_cohorts" for row in words.results.flow) else "randomised"


def _cohort(words: Words) -> str:
    if _whole_trial(words) == "randomised":
        return ""
    return _headcounts(words, "The cohort for this outcome had")


def _flow(words: Words, *opening: str) -> list[Block]:
    sentences = list(opening)
    if absent := counted(words.results, "not_in_file"):
        sentences.append(f"The data hold no record of {count(absent)} of these {words.pupils}.")
    if unlisted := _unlisted_rows(words):
        counts = ["some" if row.clusters is None else spelt(row.clusters) for row in unlisted]
        by_arm = listed(f"{n} in {words.named_arm(row.arm or '')}" for n, row in zip(counts, unlisted, strict=True))
        sentences.append(f"Some {words.clusters} were randomised but listed no {words.pupils}: {by_arm}.")
    if analysed := _headcount(words, "analysed"):
        if words.plan.descriptive_only:
            sentences.append(f"The primary outcome is described for {analysed}.")
        else:
            sentences.append(f"The primary analysis included {analysed}.")
    plots = figures.flow(words)
    if plots:
        sentences.append(cite("", plots[0], " shows the flow through the trial."))
    return [paragraph(*sentences), *plots]


def recruited(words: Words) -> str:
    if _whole_trial(words) == "all_cohorts" and (everyone := _headcount(words, "all_cohorts")):
        return f"The trial randomised {everyone}, in more than one cohort."
    return _headcounts(words, "The trial randomised")


def _headcounts(words: Words, opening: str) -> str:
    everyone = _headcount(words, "randomised")
    if not everyone:
        return "The number randomised is withheld under disclosure control."
    rows = [stage(words.results, "randomised", arm) for arm in words.results.arms]
    if any(row.pupils is None for row in rows):
        return f"{opening} {everyone}."
    by_arm = []
    for row in rows:
        how_many: str = count(row.pupils)
        if words.plan.design.randomises_clusters and row.clusters is not None:
            how_many += f" ({words.counted(row.clusters, 'clusters')})"
        the_arm = words.named_arm if words.plan.design.randomises_clusters else words.the_arm
        by_arm.append(f"{how_many} in {the_arm(row.arm or '')}")
    return f"{opening} {everyone}: {listed(by_arm)}."


def _headcount(words: Words, stage_name: str, arm: str | None = None) -> str:
    """Such as "500 pupils in 20 schools": whichever counts disclosure control has left, if any."""
    row = stage(words.results, stage_name, arm)
    counts = []
    if row.pupils is not None:
        counts.append(words.counted(row.pupils))
    if row.clusters is not None:
        counts.append(words.counted(row.clusters, "clusters"))
    return " in ".join(counts)


def _unlisted_rows(words: Words) -> list[FlowRow]:
    """Each arm's clusters that were randomised but listed no pupils."""
    return [row for row in words.results.flow if row.stage == "unlisted"]


def attrition(words: Words) -> list[Block]:
    return for_each_primary(words, _attrition)


def _attrition(words: Words) -> list[Block]:
    table = _attrition_table(words)
    return [_attrition_paragraph(words, table), table]


def _attrition_table(words: Words) -> Table:
    lines = list(_pupil_lines(words))
    if words.plan.design.randomises_clusters:
        lines += _cluster_lines(words)
    columns = [*map(words.arm, words.results.arms), "Total"]
    notes = []
    if unlisted := unlisted_in_words(words, "The number lost includes"):
        notes.append(unlisted)
    source = [row for row in words.results.flow if row.stage in ("randomised", "analysed", "enrolled")]
    caption = "Attrition from randomisation to analysis"
    return Table("attrition", caption, "Stage", columns, lines, notes, [*source, *accounting.entries(words.results)])


def _pupil_lines(words: Words) -> Iterator[Line]:
    """There is a cell for each arm, and then one for the whole trial."""
    results, heading = words.results, capital(words.pupils)
    arms = [*results.arms, None]

    def line(label: str, place: str, *, indent: bool = False) -> Line:
        return Line(label, [count(counted(results, place, arm)) for arm in arms], heading, indent)

    def has_any(place: str) -> bool:
        return any(getattr(row, place) for row in accounting.entries(results))

    yield Line("Randomised", [count(stage(results, "randomised", arm).pupils) for arm in arms], heading)
    if has_any("unlisted"):
        yield line(f"Estimated for {words.clusters} that supplied no list", "unlisted")
    yield line("Analysed", "analysed")
    losses = [accounting.attrition(results, arm) for arm in arms]
    yield Line("Number lost", [count(lost) for lost, _ in losses], heading)
    if has_any("excluded"):
        yield line("Excluded by the plan", "excluded", indent=True)
        yield line("Missing", "missing", indent=True)
    yield Line("Percentage lost", [percent(share) for _, share in losses], heading)


def _cluster_lines(words: Words) -> list[Line]:
    arms, heading = [*words.results.arms, None], capital(words.clusters)
    before, after = ([stage(words.results, name, arm).clusters for arm in arms] for name in ("randomised", "analysed"))
    lost = list(map(less, before, after))
    return [
        Line("Randomised", [*map(count, before)], heading),
        Line("Analysed", [*map(count, after)], heading),
        Line("Number lost", [*map(count, lost)], heading),
        Line("Percentage lost", [*map(percent, map(share_of, lost, before))], heading),
    ]


def _attrition_paragraph(words: Words, table: Table) -> Prose:
    lost, share = accounting.attrition(words.results)
    if lost is None:
        return paragraph(cite("", table, " shows attrition, as far as disclosure control allows."))
    which = "randomised" if _whole_trial(words) == "randomised" else "in this cohort"
    if lost == 0 and _unlisted_rows(words):  # results from before such clusters were given a size
        return paragraph(
            cite(f"Every {words.pupil} listed was analysed, but some {words.clusters} supplied no list (", table, ").")
        )
    if lost == 0:
        return paragraph(cite(f"Every {words.pupil} {which} was analysed (", table, ")."))
    whole = f"the {words.pupils}"
    if counted(words.results, "unlisted"):
        whole = f"an estimated {count(accounting.everyone_randomised(words.results))} {words.pupils}"
    finding = f"Of {whole} {which}, {count(lost)} ({percent(share)}) {'was' if lost == 1 else 'were'} not analysed"
    if by_arm := _shares_lost_by_arm(words):
        finding += f": {listed(by_arm)}"
    sentences: list[str] = [cite(f"{finding} (", table, ").")]
    if unlisted := unlisted_in_words(words, "Both the total and the number not analysed include"):
        sentences.append(unlisted)
    condition = specify(words.plan, words.plan.primary).where
    if condition and counted(words.results, "excluded") != 0:
        analysed = who(words, "pupils", condition)
        sentences.append(f"Attrition includes those excluded by the plan, which limits the analysis to {analysed}.")
    return paragraph(*sentences)


def _shares_lost_by_arm(words: Words) -> list[str]:
    """Such as "4.8% in the control arm", for each arm whose share is not withheld."""
    phrases = []
    for arm in _compared(words):
        _, share = accounting.attrition(words.results, arm)
        if share is not None:
            phrases.append(f"{percent(share)} in {words.the_arm(arm)}")
    return phrases
