"""What each sentence and cell must become when the comparison is reversed. One with no rule here must not change."""

import re

from net.printing import fixed, parsed

ARM = r"(?:Tutoring|Usual teaching)"
N = r"−?\d+(?:\.\d+)?"
_OTHER_NAME = {"Tutoring": "Usual teaching", "Usual teaching": "Tutoring", "tutor": "usual", "usual": "tutor"}
_OPPOSITE = {
    "higher": "lower",
    "better": "worse",
    "above": "below",
    "additional month’s": "month’s less",
    "additional months’": "months’ less",
}
_OPPOSITE |= {second: first for first, second in _OPPOSITE.items()}


def renamed(text):
    """With each arm called by the other's name."""
    return re.sub(rf"{ARM}|\btutor\b|\busual\b", lambda name: _OTHER_NAME[name[0]], text)


def negative(number):
    if number.startswith("−"):
        return number[1:]
    if parsed(number) == 0:
        return number
    return f"−{number}"


def reciprocal(number):
    """The range of reciprocals of whatever rounds to this number."""
    half = 0.5 * 10 ** -len(number.partition(".")[2])
    return f"{fixed(1 / (parsed(number) + half), 4)}~{fixed(1 / (parsed(number) - half), 4)}"


def _turned(change):
    """Changes a number; or both limits, which change places; or a number and its limits."""

    def turn(text):
        numbers = [change(number) for number in re.findall(rf"{N}(?![%\d.])", text)]
        numbers[-2:] = reversed(numbers[-2:])
        return re.sub(rf"{N}(?![%\d.])", lambda _: numbers.pop(0), text)

    return turn


negated, inverted = _turned(negative), _turned(reciprocal)


def opposite(word):
    return _OPPOSITE[word]


def reordered(pair):
    """Turns "A and B" into "B and A"."""
    first, joint, second = re.fullmatch(r"(.+?)(, and | and |; )(.+)", pair).groups()
    return second + joint + first


def shares_exchanged(text):
    shares = re.findall(rf"{N}%", text)
    return re.sub(rf"{N}%", lambda _: shares.pop(), renamed(text))


def means_exchanged(text):
    direction, rest = renamed(text).split(" ", 1)
    means = re.findall(N, rest)
    return f"{opposite(direction)} {re.sub(N, lambda _: means.pop(), rest)}"


def histograms_reordered(pair):
    first, second = pair.split(") and ")
    return f"{second} and {first})"


WITH_LIMITS = rf"{N}(?: percentage points)? \(95% CI {N} to {N}"
IN_BRACKETS = rf"{N} \({N}, {N}\)"

# A pattern, and what becomes of each of its groups. Every rule that matches a sentence is applied to it.
SENTENCE_RULES = [
    (rf"(?:upils|those) in the ({ARM}) arm (?:scored|made) .* those in the ({ARM}) arm", renamed),
    (rf"(?:[Rr]esults were|estimated share was) \w+ in the ({ARM} arm than in the {ARM}) arm", renamed),
    (rf"T is 1 in the ({ARM} arm and 0 in the {ARM}) arm", renamed),
    (rf"^(In the {ARM} arm, {N}% of .*, compared with {N}% in the {ARM} arm)", shares_exchanged),
    (r"(?: arm scored|[Rr]esults were|^They were|The estimated effect was) (higher|lower|better|worse) ", opposite),
    (r"estimated share was (higher|lower) ", opposite),
    (r"(additional month(?:’s|s’)|month(?:’s|s’) less) progress", opposite),
    (r"interval lies (above|below) zero", opposite),
    (
        rf"(?:effect size of|difference of|(?:size|difference|compliers) was) ({WITH_LIMITS})",
        negated,
    ),
    (rf"(?:The risk ratio was|a ratio of odds ratios of) ({WITH_LIMITS})", inverted),
    (rf"gave (?:effect sizes|an effect size) (from {N} to {N}|of {N}),", negated),
    (rf", compared with ({N})(?: percentage points)? in the main analysis", negated),
    (rf"(?:analysis|imputation|missingness) \(({N})\)(?: differed from the main estimate|\.$)", negated),
    (rf"^The unadjusted mean was (\w+ in the {ARM} arm \(.+\))", means_exchanged),
    (
        rf"^Values above [01] mean that the outcome was \w+(?: common)? in the ({ARM} arm than in the {ARM}) arm",
        renamed,
    ),
    (rf"^As an effect size, .* \(the ({ARM} arm minus the {ARM}) arm", renamed),
    (rf"arm\) was ({N})(?: as randomised and ({N}))?,? (?:both as randomised and )?as analysed", negated),
    # Each arm keeps its own numbers, and control is given last.
    (rf"^The trial randomised .*: (.+ in the {ARM} arm and .+ in the {ARM} arm)\.", reordered),
    (rf"were not analysed: (.+ in the {ARM} arm and .+ in the {ARM} arm)", reordered),
    (rf"^Histograms of [\w-]+ for ({ARM} \(.+\) and {ARM} \(.+\))\.", histograms_reordered),
]

COLUMN_RULES = {
    "Effect size (95% CI)": negated,
    "Effect (95% CI)": negated,
    "Effect size (95% interval)": negated,
    "Own model / Effect (95% CI)": negated,
    "Interaction model / Effect (95% CI)": negated,
    "Adjusted difference (95% CI)": negated,
    "Difference (95% CI)": negated,
    "Difference, % points (95% CI)": negated,
    "Difference / Unadjusted": negated,
    "Difference / Adjusted": negated,
    "Bounds / Difference": negated,
    "Bounds / Effect size": negated,
    "Odds ratio (95% CI)": inverted,
    "Risk ratio (95% CI)": inverted,
    "Ratio of odds ratios (95% CI)": inverted,
    "Months’ progress": lambda months: months.translate(str.maketrans("+−", "−+")),
}


def _apply(pattern, change, text):
    match = re.search(pattern, text)
    for group in range(match.lastindex, 0, -1) if match else ():
        text = text[: match.start(group)] + change(match[group]) + text[match.end(group) :]
    return text


def mirrored_sentences(sentences):
    mirrored, in_forest = [], None
    for sentence in sentences:
        if sentence.startswith("Forest plot of"):
            in_forest = inverted if "ratios" in sentence else negated
        if in_forest:
            sentence = _apply(rf": ({IN_BRACKETS})\.$", in_forest, sentence)
        for pattern, change in SENTENCE_RULES:
            sentence = _apply(pattern, change, sentence)
        mirrored.append(sentence)
    return mirrored


def mirrored_cell(table, row, column, text):
    """The row and column in which this cell must be found, and what it must hold."""
    if table == "missingness" and ": " not in row:  # only the arm's own odds ratio turns over
        return row, column, text
    if table == "coefficients" and "Arm: " in row:
        return renamed(row), column, negated(text) if column in ("Coefficient", "95% CI") else text
    if table == "missingness" or table == "lee_bounds":
        row = renamed(row)
    if column.startswith("n in model"):
        return row, renamed(column), _apply(r"\((.+)\)", reordered, text)
    if column == "Schools (each arm)":
        return row, column, reordered(text)
    if (table, row) == ("design", "Trial / Arms"):
        return row, column, reordered(text)
    return row, column, COLUMN_RULES.get(column, str)(text)
