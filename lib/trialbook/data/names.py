"""What a column's name, or its label in the file, suggests. A name is only ever evidence for a question or a guess."""

from __future__ import annotations

import re

from trialbook.plan.names import fold

_PERSON = "pupil|student|stu|child|kid|participant|person|learner|respondent|pup|st"
_PUPIL_ID = re.compile(
    rf"(unique |anon\w* )?({_PERSON}) ?(id|identifier|ref|reference|no|num|number|code)?"
    r"|id|pid|upn|uln|pmr|subject ?id|pupil ?matching ?ref\w*( \w+)*"
)
_TIME = re.compile(r"\b(time|timepoint|wave|occasion|term|phase|round|visit|period|sweep|season|sitting|test|year)\b")
_GROUPS = re.compile(
    r"(sch(ool)?|class(room)?|form|teacher|tutor|site|cent(re|er)|setting|nursery|college|village|region|district|area"
    r"|local authority|la|trust|strat(a|um)|block|pair|ethnic(ity| group)?|race)( ?(id|code|no|name))?"
)

AGE, PERCENTAGE = "an age", "a percentage"
_AMOUNTS = {
    AGE: r"\b(\w*ing)?age(s|yrs|years|months|mths)?\b",
    PERCENTAGE: r"\b(percent(age|ile)?|pct|perc)\b",
    "a count": r"\b(attend(ance|ed)|absences|sessions|lessons|dos(e|age)|count|number of|siblings|roll|raw)\b",
    "a length of time": r"\b(hours|minutes|mins|duration)\b",
}
# What makes an amount one that can be negative.
_SIGNED = (
    r"\b(c|z|std|sd|cent(e?red|re|er)|standardi[sz]ed|norm\w*|log|ln|resid\w*|dev\w*|within|rel(ative)?"
    r"|diff\w*|change|gain|growth|progress|gap|delta|discrepancy|minus)\b"
)


def words_of(name: str) -> str:
    """Its words in lower case, with spaces between: `preTest_2` is "pre test 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z]{2})(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def names_a_pupil(name: str) -> bool:
    return bool(_PUPIL_ID.fullmatch(words_of(name)))


def names_an_id(name: str) -> bool:
    """Of anyone or anything."""
    return names_a_pupil(name) or bool(re.search(r"(id|\b(code|ref|name|surname|key|number))$", words_of(name)))


def names_a_time(name: str) -> bool:
    """Such as `wave`. Not `year_group` or `pre_test`."""
    words = words_of(name)
    qualified = re.sub(r"\b(school|academic|assessment|survey|data|point|id|no|number)\b", "", words).split()
    return bool(qualified) and all(_TIME.fullmatch(word) for word in qualified)


def names_groups(name: str) -> bool:
    """Such as `school_id` or `region`. Not `school_size`."""
    return bool(_GROUPS.fullmatch(words_of(name)))


def amount_named(name: str) -> str | None:
    """The kind of amount that a name speaks of, if it is one that cannot be negative."""
    words = words_of(name)
    if re.search(_SIGNED, words):
        return None
    return next((amount for amount, pattern in _AMOUNTS.items() if re.search(pattern, words)), None)
