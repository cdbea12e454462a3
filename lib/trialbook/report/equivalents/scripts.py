"""Every estimate's commands as one R script and one do-file."""

from __future__ import annotations

import re
from importlib import resources

from trialbook.estimators.commands import NoEquivalent, number
from trialbook.report.spreadsheet import as_text
from trialbook.results.compare import estimate_name
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from . import r_text, stata_text
from .names import names_of, one_line
from .r import Commands, r_commands
from .r_text import Code, string, strings
from .stata import stata_command

_COMPARED = (
    *("n_arm", "n_versus", "estimate", "se", "df", "ci_low", "ci_high", "p"),
    *("sd", "effect_size", "effect_low", "effect_high", "risk_ratio", "risk_difference", "ratio"),
    *("cox_index", "first_stage_f", "permutation_p"),
)


def _our_numbers(row: Estimate) -> dict[str, float]:
    return {name: value for name in _COMPARED if (value := getattr(row, name)) is not None}


def _packages(code: Code) -> list[str]:
    """Found outside strings and comments, where a user's text might look like a package's name."""
    bare = [re.sub(r'"(\\.|[^"\\])*"|#.*', "", line) for line in code.lines]
    packages = {name for line in bare for name in re.findall(r"(\w+)::", line)}
    return sorted(packages | code.also_needs, key=str.lower)


def _template(name: str) -> str:
    return resources.files(__package__).joinpath(f"templates/{name}").read_text(encoding="utf-8").rstrip()


def r_script(results: Results) -> str:
    """A script that refits each estimate and compares R's numbers with ours."""
    blocks, needed = [], set()
    for row in results.estimates:
        label = _cell(one_line(estimate_name(row)))
        if row.failure:
            blocks.append(f"skip({label}, {_cell(f'trialbook has no result. {row.failure}')})")
            continue
        commands = r_commands(results, row)
        if isinstance(commands, NoEquivalent):
            blocks.append(f'skip({label}, {_cell(commands.reason)}, "not checked")')
            continue
        needed.update(_packages(commands.fit))
        blocks.append(_check(results, row, label, commands))

    title = r_text.comment(f"Trial: {results.plan.title}")
    packages = [
        f"packages <- {strings(sorted(needed, key=str.lower))}",
        'cat("Packages needed:", if (length(packages)) toString(packages) else "none", "\\n")',
        'if (length(absent(packages))) cat("Not installed, so skipped:", toString(absent(packages)), "\\n")',
    ]
    return f"{title}\n" + "\n\n".join([_template("check.R"), "\n".join(packages), *blocks, "finish()\n"])


def _cell(text: str) -> str:
    """A string that R will write into comparison.csv."""
    return string(as_text(text))


def _check(results: Results, row: Estimate, label: str, commands: Commands) -> str:
    code = Code()
    code.extend(commands.fit)
    if commands.resampling.lines:
        code.within("if (slow) {", commands.resampling)

    ours = _our_numbers(row)
    if row.received:
        ours.pop("risk_difference", None)  # it is the estimate itself
        if row.model.levels:
            ours.pop("first_stage_f", None)  # a multilevel first stage's F is ours alone

    if row.joint_test and row.joint_test.f and any(line.startswith("joint_f <- ") for line in code.lines):
        ours["joint_f"] = row.joint_test.f

    arms = (names_of(results).columns[results.plan.design.arm], as_text(row.arm), as_text(row.versus))
    options = [f"needs = {strings(_packages(code))}", f"arms = {strings(arms)}", f"precision = {commands.precision}"]
    if commands.slow:
        options.append("is_slow = TRUE")
    lines = [
        f"check({label},",
        f"  {', '.join(options)},",
        f"  ours = c({', '.join(f'{name} = {number(value)}' for name, value in ours.items())}),",
    ]
    if code.loose:
        lines.append(f"  loose = {strings(name for name in ours if name in code.loose)},")
    return "\n".join([*lines, "  commands = {", *(f"    {line}" for line in code.lines), "  })"])


def do_file(results: Results) -> str:
    """A do-file that refits each estimate, and shows our numbers after Stata's."""
    lines = [
        stata_text.comment(f"Trial: {results.plan.title}"),
        "* Refits each estimate in Stata 15 or later. First make this folder the working directory.",
        "* These commands follow Stata's manuals, but trialbook's own tests have not run them in Stata.",
        "set more off",
        "set varabbrev off",
    ]
    for i, row in enumerate(results.estimates, 1):
        lines += ["", stata_text.comment(f"{i}. {estimate_name(row)}")]
        if row.failure:
            lines.append(stata_text.comment(f"trialbook has no result. {row.failure}"))
            continue
        ours = ", ".join(f"{name} {value:.7g}" for name, value in _our_numbers(row).items())
        # One command that this Stata lacks should not stop the rest.
        lines += ["capture noisily {", *(f"    {line}" for line in stata_command(results, row).split("\n")), "}"]
        lines.append(f'display "trialbook, estimate {i}: {ours}"')
    return "\n".join(lines) + "\n"
