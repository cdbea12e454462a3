"""Every estimate's commands as one R script and one do-file."""

from __future__ import annotations

import re
from importlib import resources

from trialbook.report.spreadsheet import as_text
from trialbook.results.compare import estimate_name
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from . import r_text, stata_text
from .names import names_of, one_line
from .r import r_commands
from .r_text import Code, string, strings
from .recipe import number
from .stata import stata_command

_COMPARED = (
    *("n_arm", "n_versus", "estimate", "se", "df", "ci_low", "ci_high", "p"),
    *("sd", "effect_size", "effect_low", "effect_high", "risk_ratio", "risk_difference"),
    *("first_stage_f", "permutation_p"),
)


def _ours(row: Estimate) -> dict[str, float]:
    return {name: value for name in _COMPARED if (value := getattr(row, name)) is not None}


def _packages(code: Code) -> list[str]:
    """Found outside strings and comments, where a user's text might look like a package's name."""
    bare = [re.sub(r'"(\\.|[^"\\])*"|#.*', "", line) for line in code.lines]
    found = {name for line in bare for name in re.findall(r"(\w+)::", line)}
    return sorted(found | ({"pan"} if any(line.startswith("method[") for line in bare) else set()), key=str.lower)


def r_script(results: Results) -> str:
    """A script that refits each estimate and compares R's numbers with ours."""
    blocks, needed = [], set()
    for row in results.estimates:
        label = one_line(estimate_name(row))
        if row.failure:
            blocks.append(
                f"skip({string(as_text(label))}, {string(as_text(f'trialbook has no result. {row.failure}'))})"
            )
            continue
        commands = r_commands(results, row)
        needed.update(_packages(commands.fit))
        code = commands.fit
        if commands.resampling.lines:
            code.within("if (slow) {", commands.resampling)
        blocks.append(_check(results, row, label, code, commands.slow))
    template = resources.files(__package__).joinpath("templates/check.R").read_text(encoding="utf-8")
    packages = [
        f"packages <- {strings(sorted(needed, key=str.lower))}",
        'cat("Packages needed:", if (length(packages)) toString(packages) else "none", "\\n")',
        'if (length(absent(packages))) cat("Not installed, so skipped:", toString(absent(packages)), "\\n")',
    ]
    parts = [f"{r_text.comment(f'Trial: {results.plan.title}')}\n{template.rstrip()}", "\n".join(packages), *blocks]
    return "\n\n".join([*parts, "finish()\n"])


def _check(results: Results, row: Estimate, label: str, code: Code, slow: bool) -> str:
    spec, ours = row.model, _ours(row)
    if row.kind == "cace":  # its risk difference is its estimate, and a multilevel first stage's F is ours alone
        ours = {k: v for k, v in ours.items() if k != "risk_difference" and not (spec.levels and k == "first_stage_f")}
    # R finds these likelihoods' curvature numerically, or stops sooner on their flatter tops.
    rough = spec.slope or spec.arm_variances or (spec.estimator == "logistic" and spec.levels)
    arms = (names_of(results).columns[results.plan.design.arm], as_text(row.arm), as_text(row.versus))
    options = [f"needs = {strings(_packages(code))}"]
    options += [f"arms = {strings(arms)}", f"precision = {0.01 if rough else 0.001}", *["is_slow = TRUE"] * slow]
    lines = [
        f"check({string(as_text(label))},",
        f"  {', '.join(options)},",
        f"  ours = c({', '.join(f'{name} = {number(value)}' for name, value in ours.items())}),",
        *[f"  loose = {strings(name for name in ours if name in code.loose)},"] * bool(code.loose),
        "  commands = {",
        *(f"    {line}" for line in code.lines),
        "  })",
    ]
    return "\n".join(lines)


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
        ours = ", ".join(f"{name} {value:.7g}" for name, value in _ours(row).items())
        # One command that this Stata lacks should not stop the rest.
        lines += ["capture noisily {", *(f"    {line}" for line in stata_command(results, row).split("\n")), "}"]
        lines.append(f'display "trialbook, estimate {i}: {ours}"')
    return "\n".join(lines) + "\n"
