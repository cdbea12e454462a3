"""What the ledger says of those lost, and a section told once for each primary outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from markupsafe import Markup

from trialbook.plan.primaries import on_pupils
from trialbook.results.estimates import Estimate
from trialbook.results.ledger import Entry
from trialbook.results.model import Results

from .blocks import Block, Plot, Prose, Table, paragraph, slug, tag
from .numbers import count, less, share_of, total
from .words import Words, listed

_SIZED = {
    "estimate": "the expected sizes of those {clusters}",
    "mean": "the mean size of the other {clusters}",
    "both": "the expected sizes of those {clusters} where known, and otherwise from the mean size of the others",
}


def entries(results: Results, *arms: str | None) -> list[Entry]:
    """The primary outcome's, for these arms or pooled names; with none, for every arm."""
    named = [member for arm in arms if arm for member in results.members(arm)]
    return [row for row in results.ledger if row.outcome == results.plan.primary and (not named or row.arm in named)]


def counted(results: Results, place: str, *arms: str | None) -> int | None:
    """The sum of one field of those entries. None if any is withheld."""
    rows = entries(results, *arms)
    return total(getattr(row, place) for row in rows) if rows else None


def everyone_randomised(results: Results, *arms: str | None) -> int | None:
    """Counting those estimated for clusters that listed none."""
    return total(counted(results, place, *arms) for place in ("randomised", "unlisted"))


def attrition(results: Results, *arms: str | None) -> tuple[int | None, float | None]:
    """The number and share of everyone randomised who were not analysed."""
    everyone = everyone_randomised(results, *arms)
    lost = less(everyone, counted(results, "analysed", *arms))
    return lost, share_of(lost, everyone)


def unlisted_in_words(words: Words, opening: str, *arms: str) -> str:
    """Completes `opening` with the pupils whom no school listed, and says how they were counted. Empty if none."""
    bases = {row.unlisted_basis for row in entries(words.results, *arms) if row.unlisted_basis}
    if not bases:
        return ""
    estimate = counted(words.results, "unlisted", *arms)
    how_many = f"the {words.pupils}" if estimate is None else f"an estimated {words.counted(estimate)}"
    sized = _SIZED[bases.pop() if len(bases) == 1 else "both"].format(clusters=words.clusters)
    return (
        f"{opening} {how_many} in {words.clusters} that supplied no list of {words.pupils}. "
        f"The number of these {words.pupils} is estimated from {sized}."
    )


def about_each_primary(words: Words) -> list[Words]:
    """Words for each primary outcome that has its own flow of pupils, with that outcome as the only one in view."""
    stored = {words.plan.primary, *(account.outcome for account in words.results.further_primaries)}
    return [Words(words.results.about(outcome)) for outcome in on_pupils(words.plan) if outcome in stored]


def for_each_primary(words: Words, write: Callable[[Words], Sequence[Block]], *, titled: bool = True) -> list[Block]:
    """With several, each one's tables and figures have its name."""
    views = about_each_primary(words)
    if len(views) == 1:
        return list(write(views[0]))
    blocks: list[Block] = []
    for view in views:
        outcome, its_blocks = view.plan.primary, write(view)
        if its_blocks and titled:
            blocks.append(paragraph(tag("strong", words.variable(outcome))))
        suffix = "" if view is views[0] else f"_{slug(outcome)}"
        blocks += [_named_for(block, suffix, words.variable(outcome)) for block in its_blocks]
    return blocks


def _named_for(block: Block, suffix: str, outcome: str) -> Block:
    if isinstance(block, Table | Plot):
        caption = block.caption if block.caption.endswith(f": {outcome}") else f"{block.caption}: {outcome}"
        return replace(block, name=block.name + suffix, caption=caption)
    if isinstance(block, Prose):
        before, *references = str(block.html).split('data-ref="')
        renamed = [reference.replace('"', f'{suffix}"', 1) for reference in references]
        return replace(block, html=Markup('data-ref="'.join([before, *renamed])))
    return block


def excluded_from(row: Estimate, arm: str) -> int | None:
    return total(out.count for out in row.exclusions if out.arm == arm and out.column is None)


def everyone_in(row: Estimate, arm: str) -> int | None:
    """Those of an arm whom an estimate is about: analysed, missing or excluded."""
    n, raw = (row.n_arm, row.raw_arm) if arm == row.arm else (row.n_versus, row.raw_versus)
    return total((n, raw.missing, excluded_from(row, arm)))


def _by_arm(words: Words, counts: Iterable[tuple[str, int | None]]) -> str:
    return listed(f"{count(n)} in {words.the_arm(arm)}" for arm, n in counts)


def beside_n_and_missing(words: Words, row: Estimate) -> Iterator[str]:
    """Everyone else who was randomised, so that a row's counts add up to the ledger's."""
    units, arms = words.units(row.sample.table), (row.arm, row.versus)
    excluded = [(arm, excluded_from(row, arm)) for arm in arms]
    if any(n is None for _, n in excluded):
        yield f"These numbers leave out the {units} excluded by the plan."
    elif any(n for _, n in excluded):
        yield f"These numbers leave out the {units} excluded by the plan: {_by_arm(words, excluded)}."
    if row.raw_arm.not_in_file or row.raw_versus.not_in_file:
        yield f"The numbers missing include {units} who were randomised and are not in the data."
    if row.sample.level:
        yield from _in_no_level(words, row)
    elif row.outcome in words.plan.primaries and row.kind == "main":
        about = Words(words.results.about(row.outcome))
        if unlisted := unlisted_in_words(about, "The numbers missing do not include", *arms):
            yield unlisted


def _in_no_level(words: Words, row: Estimate) -> Iterator[str]:
    results = words.results
    alike = [
        other
        for other in results.estimates
        if (other.outcome, other.arm, other.versus) == (row.outcome, row.arm, row.versus)
        and other.sample.population == row.sample.population
    ]
    main = next((other for other in alike if other.kind == "main"), None)
    levels = [other for other in alike if (other.kind, other.name) == (row.kind, row.name)]
    if main is None:
        return
    rest = [
        (arm, less(everyone_in(main, arm), total(everyone_in(level, arm) for level in levels)))
        for arm in (row.arm, row.versus)
    ]
    least = results.disclosure.threshold if results.disclosure else 1
    if any(n for _, n in rest) and all(n is not None and not 0 < n < least for _, n in rest):
        units, subgroup = words.units(row.sample.table), words.subgroup_phrase(row.name or "")
        yield f"Some {units} are in none of the categories shown for {subgroup}: {_by_arm(words, rest)}."
