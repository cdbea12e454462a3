"""The trial in words, as the params and data describe it, so that a wrong reading is seen at once."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from trialbook.analysis.randomisation import randomisation_of
from trialbook.analysis.study import Pair, Study, complete, group_codes
from trialbook.errors import some
from trialbook.plan.design import Randomisation
from trialbook.plan.spec import specify


def overview(study: Study) -> Iterator[str]:
    comparisons: dict[Randomisation, list[Pair]] = {}
    for pair in study.data.comparisons:
        comparisons.setdefault(randomisation_of(study, pair), []).append(pair)
    if len({found.unit for found in comparisons}) == 1:
        yield _allocation(study, next(iter(comparisons)), study.data.arms)
    else:  # a two-stage trial
        for found, pairs in comparisons.items():
            arms = dict.fromkeys(member for pair in pairs for arm in pair for member in study.members(arm))
            yield _allocation(study, found, list(arms))
    compared = (f"{_arm(study, arm)} minus {_arm(study, versus)}" for arm, versus in study.data.comparisons)
    if not study.plan.descriptive_only:
        yield f"A difference is {_listed(list(compared), 'or')}."
    for name in study.plan.outcomes:
        spec = specify(study.plan, name)
        role = "primary outcome" if name in study.plan.primaries else "outcome"
        yield f"The {role} {_values(study, spec.table, name, spec.population)}."
        for baseline in spec.baseline:
            yield f"  Its baseline {_values(study, spec.table, baseline, spec.population)}."


def _allocation(study: Study, found: Randomisation, arms: Sequence[str]) -> str:
    design, words = study.plan.design, study.plan.report
    pupils = study.randomised.loc[study.randomised[design.arm].isin(arms)]

    def count(*columns: str) -> str:
        return f"{len(set(group_codes(pupils.loc[complete(pupils, *columns)], *columns))):,}"

    everyone = f"{len(pupils):,} {words.pupil[1]}"
    if found.between_clusters:
        who = f"{count(*found.unit)} {words.cluster[1]} (column '{found.unit[-1]}'), with {everyone}, were randomised"
    elif found.unit:
        who = f"{count(*found.unit)} groups (column '{found.unit[-1]}'), with {everyone}, were randomised"
    else:
        who = f"{everyone} were randomised one by one"
    blocks = []
    if found.site:
        blocks.append(f"{count(found.site)} {words.cluster[1]} (column '{found.site}')")
    if found.strata:
        kind = "pairs" if found.paired and found.small_blocks in found.strata else "strata"
        blocks.append(f"{kind} of {_listed([repr(name) for name in found.strata], 'and')}")
    within = f" within {_listed(blocks, 'and')}," if blocks else ""
    named = [f"the control, {_arm(study, arm)}" if arm == study.data.control else _arm(study, arm) for arm in arms]
    sentence = f"{who}{within} to {_listed(named, 'or')} (column '{design.arm}')."
    if found.delivery:
        sentence += f" The programme was delivered in groups (column '{found.delivery}')."
    return sentence


def _arm(study: Study, arm: str) -> str:
    return f"'{study.data.value_labels.get(study.plan.design.arm, {}).get(arm, arm)}'"


def _values(study: Study, table: str, name: str, population: str | None) -> str:
    column = study.rows(table, population)[name]
    present = column.dropna()
    title = study.data.column_labels.get(name)
    subject = f"'{name}' ({title})" if title and title.lower() != name.lower() else f"'{name}'"
    if present.empty:
        return f"{subject} is missing for everyone"
    if present.dtype.kind != "f":
        held = f"has the categories {some(present.cat.remove_unused_categories().cat.categories, 8)}"
    elif present.isin((0, 1)).all():
        meaning = study.data.value_labels.get(name, {}).get("1", "yes")
        held = f"is 1, or {meaning}, for {present.mean():.0%}"
    else:
        low, high = present.min(), present.max()
        places = max(0, 3 - math.ceil(math.log10(high - low or 1)))
        low, high, mean = (_number(value, places) for value in (low, high, present.mean()))
        held = f"runs from {low} to {high}, with a mean of {mean}"
    gaps = len(column) - len(present)
    return f"{subject} {held}, and is missing for {f'{gaps:,}' if gaps else 'nobody'}"


def _number(value: float, places: int) -> str:
    text = f"{round(value, places) + 0.0:,.{places}f}"  # adding zero drops the sign of -0
    return text.rstrip("0").rstrip(".") if places else text


def _listed(items: Sequence[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, (", ".join(items[:-1]), items[-1])))
