"""A label as it reads inside a sentence, for when the params give no `phrase`.

This is the only place where a user's English is read. Whatever it cannot place is quoted as written.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, assert_never


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PROPER = _words(
    "african american arabic asian bengali british chinese dutch english french gaelic german hindi irish italian "
    "japanese latin likert london mandarin ofsted polish portuguese raven rasch reception scottish spanish swahili "
    "urdu welsh january february march april may june july august september october november december"
)
_TAKES_THE = re.compile(
    r"(percentage|proportion|number|share|(total|raw|overall) (score|mark))\b|\w+[’']s "
    r"|.*\b(test|survey|scale|composite|index|total score)$"
)
_USUAL_COLUMNS = {
    r"pre_?(test|score)?": "the pre-test",
    r"post_?(test|score)?": "the post-test",
    r"strat(a|um)": "randomisation stratum",
    r"(ever_?)?fsm(_?\d.*|_?ever)?": "eligibility for free school meals",
    r"eal": "English as an additional language",
    r"send?": "special educational needs",
}
_COUNTED = _words("class day hour lesson mark minute module month point session term visit week year")
_NUMBERED = frozenset(["band", "cohort", "grade", "group", "phase", "stage", "wave", "year"])
_MEANS_TESTED = re.compile(r"(free (school )?(meals?|lunch(es)?)|(the )?(early years )?pupil premium)", re.IGNORECASE)
_FSM = re.compile(r"(ever[ _-]?)?fsm([ _-]?(\d.*|ever|status|eligib\w+))?", re.IGNORECASE)
_STATA = re.compile(r"\(?\s*=?\s*1\s*(?:if\b|=)\s*(?:(?:the )?(?:student|pupil|child)\s+)?(?:is\s+)?(.+?)\)?", re.I)

# The past tense, with the gerund and any present tense that could not be a noun.
_VERBS = {
    "achieved": ("achieving",),
    "applied": ("applying",),
    "attended": ("attending", "attends"),
    "came": ("coming",),
    "completed": ("completing",),
    "complied": ("complying",),
    "dropped": ("dropping",),
    "engaged": ("engaging",),
    "failed": ("failing",),
    "finished": ("finishing",),
    "gained": ("gaining",),
    "got": ("getting",),
    "had": ("having", "has"),
    "improved": ("improving",),
    "joined": ("joining",),
    "left": ("leaving",),
    "met": ("meeting",),
    "missed": ("missing",),
    "passed": ("passing",),
    "reached": ("reaching",),
    "received": ("receiving", "receives"),
    "sat": ("sitting",),
    "scored": ("scoring",),
    "spoke": ("speaking", "speaks"),
    "stayed": ("staying",),
    "took": ("taking", "takes"),
    "used": ("using",),
    "withdrew": ("withdrawing",),
}
_PAST = {form: past for past, others in _VERBS.items() for form in (past, *others)}
_STATES = _words(
    "absent aged also at born disadvantaged eligible enrolled entered ever excluded in infected looked never not on "
    "persistently present selected summer-born tested treated"
)
_SEXES = {"girl": "female", "girls": "female", "f": "female", "female": "female"} | dict.fromkeys(
    ("boy", "boys", "m", "male"), "male"
)
_FROM_SURNAMES = ("bayesian", "poisson", "tobit")  # so they keep their capitals
_OPENS_A_CHANGE = _words(
    "adjusted adjusting allowing excluding including leaving limited restricted using weighted with without"
)

YES = frozenset(["1", "yes", "y", "true", "eligible", "fsm"])
NO = frozenset(["0", "no", "n", "false", "not eligible", "non-fsm", "not fsm"])


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def without_capital(text: str) -> str:
    return text[:1].lower() + text[1:]


def spelt_out(name: str) -> str:
    """A name in the params, for want of a label."""
    return capital(name.replace("_", " "))


def listed(items: Iterable[str], joint: str = "and") -> str:
    """Such as "a, b and c". Semicolons part items that have commas of their own."""
    *first, last = [*items] or [""]
    if not first:
        return last
    if any(", " in item for item in (*first, last)):
        return f"{'; '.join(first)}; {joint} {last}"
    return f"{', '.join(first)} {joint} {last}"


def quoted(text: str) -> str:
    return f"‘{text}’"


def without_stata_coding(label: str) -> str:
    """Stata's "=1 if student female" is "Female"."""
    match = _STATA.fullmatch(label.strip())
    return capital(match[1]) if match else label


def in_a_sentence(label: str) -> str:
    """Without its first capital, unless it opens with a name such as "GCSE", "English" or "Key Stage 2"."""
    first, *rest = label.split() or [""]
    stem = re.split(r"[’'-]", first)[0].strip(",:")
    is_ordinary = stem.isalpha() and (stem.istitle() or stem == "A") and stem.lower() not in _PROPER
    is_a_code = len(first) == 1 and not (first == "A" and rest)
    is_never_a_name = stem.lower() in (*_PAST, *_STATES, "grade", "baseline", "school", "pupil", "student", "teacher")
    opens_a_name = bool(rest) and (rest[0].istitle() or rest[0].isdigit()) and not is_never_a_name
    if is_a_code or opens_a_name or not is_ordinary:
        return label
    return without_capital(label)


def noun_phrase(label: str) -> str:
    if re.search(r"[?:=]", label):  # a survey's question, or a key to codes
        return quoted(label)
    text = in_a_sentence(label)
    has_an_article = text.startswith(("a ", "an ", "the ", "each "))
    return f"the {text}" if _TAKES_THE.match(text) and not has_an_article else text


def unlabelled(column: str) -> str:
    """All that can be made of a column's name."""
    usual = (text for pattern, text in _USUAL_COLUMNS.items() if re.fullmatch(pattern, column, re.IGNORECASE))
    return next(usual, column.replace("_", " "))


def names_fsm(text: str) -> bool:
    return bool(_FSM.fullmatch(text))


def means_tested(text: str) -> str | None:
    """What pupils are eligible for, if that is all that a label names."""
    if names_fsm(text):
        return "free school meals"
    if not _MEANS_TESTED.fullmatch(text):
        return None
    return in_a_sentence(text) if text.lower().startswith(("free", "the")) else f"the {text}"


def sex_named(text: str) -> str | None:
    return _SEXES.get(text.casefold())


def is_numbered(phrase: str) -> bool:
    """Whether its values read as "cohort 2" does."""
    return phrase.casefold() in _NUMBERED


def is_plural(phrase: str) -> bool:
    """As far as can be told: "days attended" and "weekly hours" are, and "number of days" is not."""
    head = re.split(r" (?:of|in|at|for) ", phrase)[0]
    return any(word.endswith("s") and word[:-1] in _COUNTED for word in head.split())


def each_further(phrase: str, units: str | None = None) -> str:
    """Such as "each further lesson taught" or, with a number of `units`, "10 further lessons taught"."""
    counted = re.sub(r"^(the )?(number of|each) ", "", phrase)
    first, space, rest = counted.partition(" ")
    singular = next((noun for noun in _COUNTED if first in (noun, f"{noun}s", f"{noun}es")), None)
    if singular is None or (first == singular and not phrase.startswith("each ")):
        return f"an increase of {units} units in {phrase}" if units else f"each one-unit increase in {phrase}"
    if units:
        return f"{units} further {singular}{'es' if singular.endswith('s') else 's'}{space}{rest}"
    return f"each further {singular}{space}{rest}"


def arm_phrase(label: str, beside: Iterable[str] = ()) -> str:
    """Such as "the control arm". Any other label keeps its capital, because it may be a programme's name.

    If one of the labels `beside` it needs quotation marks, every name has them.
    """
    first, *rest = label.split() or [""]
    if first.lower() in ("arm", "group") and rest:
        return " ".join([first.lower(), *rest])
    if len(label) <= 2:  # a letter or a code
        return f"arm {label}"
    if first.lower() in ("intervention", "control", "treatment", "comparison"):
        label = in_a_sentence(label)
    if rest and rest[-1].lower() in ("arm", "group"):
        return f"the {label}"
    is_a_description = bool(rest[1:]) and not label.istitle()  # such as "Regular class with aide"
    is_a_name = not label.islower()
    if is_a_description or (is_a_name and any(arm_phrase(other).endswith("’ arm") for other in beside)):
        return f"the {quoted(label)} arm"
    return f"the {label} arm"


def analysis_phrase(label: str) -> str:
    """Such as "the analysis adjusted for age"."""
    words = label.lower().split() or [""]
    first, last = words[0], words[-1]
    if first in _OPENS_A_CHANGE:
        return f"the analysis {without_capital(label)}"
    if re.match(r"(\S+ ){1,2}(model|analysis|regression)( of |$)", label) and first not in ("the", "a", "an", "no"):
        return f"the {label if first in _FROM_SURNAMES else in_a_sentence(label)}"
    if last == "only" and re.search(r"[a-z]s\b", label):
        return f"the analysis of {in_a_sentence(label)}"
    return f"the {quoted(label)} analysis"


@dataclass(frozen=True)
class Trait:
    """What a yes-or-no variable says of those who have it."""

    kind: Literal["act", "state", "thing", "unknown"]
    text: str  # "sat all three papers", "eligible for free school meals", "special needs", or the label as written

    @classmethod
    def named(cls, label: str) -> Trait:
        if benefit := means_tested(label):
            return cls("state", f"eligible for {benefit}")
        if len(label) > 1 and (sex := sex_named(label)):
            return cls("state", sex)
        first, space, rest = label.partition(" ")
        first = first.lower()
        if first in _PAST:
            return cls("act", _PAST[first] + space + rest)
        if first in ("is", "was", "being") and rest:
            return cls("state", rest)
        if first == "eligibility":
            return cls("state", "eligible" + space + rest)
        if first in _STATES:
            return cls("state", first + space + rest)
        has_a_verb = any(word in _PAST or word.endswith("ed") or word in ("is", "was") for word in label.split())
        if has_a_verb or not rest or re.search(r"[?:=_]", label):
            return cls("unknown", label)
        return cls("thing", in_a_sentence(label))

    @property
    def noun(self) -> str:
        """Completes "The model adjusts for ..."."""
        match self.kind:
            case "act":
                verb, space, rest = self.text.partition(" ")
                return _VERBS[verb][0] + space + rest
            case "state":
                if sex_named(self.text):
                    return "sex"
                eligible = re.match(r"(?:ever )?eligible( for .+)", self.text)
                return f"eligibility{eligible[1]}" if eligible else f"being {self.text}"
            case "thing":
                return self.text
            case "unknown":
                return quoted(self.text) if " " in self.text else in_a_sentence(self.text)
            case _:
                assert_never(self.kind)

    @property
    def predicate(self) -> str:
        """Completes "About half of the pupils ..."."""
        match self.kind:
            case "act":
                return self.text
            case "state":
                return f"were {self.text}"
            case "thing":
                return f"had {self.text}"
            case "unknown":
                return f"were recorded as {quoted(self.text)}"
            case _:
                assert_never(self.kind)

    @property
    def qualifier(self) -> str:
        """Completes "among pupils ..."."""
        match self.kind:
            case "act":
                return f"who {self.text}"
            case "state":
                return self.text if " " in self.text else f"who were {self.text}"
            case "thing":
                return f"with {self.text}"
            case "unknown":
                return f"recorded as {quoted(self.text)}"
            case _:
                assert_never(self.kind)

    @property
    def opposite(self) -> str:
        """The qualifier of those who lack it."""
        if self.kind == "state" and self.text.startswith("ever "):
            return f"never {self.text.removeprefix('ever ')}"
        if self.kind == "state" and not self.text.startswith(("not ", "never ")):
            return f"not {self.text}" if " " in self.text else f"who were not {self.text}"
        if self.kind == "thing":
            return f"without {self.text}"
        if self.kind == "unknown":
            return f"not {self.qualifier}"
        return f"other than those {self.qualifier}"
