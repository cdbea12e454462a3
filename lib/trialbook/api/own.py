"""The functions that a notebook gives to `analyse`, checked against those that the params ask for."""

from __future__ import annotations

import ast

from trialbook.analysis.own import Functions, code_of
from trialbook.errors import InputError, Problem, closest
from trialbook.plan.load import Params
from trialbook.plan.spec import functions_asked_for
from trialbook.results.model import Results


def require_functions(params: Params, own: Functions) -> None:
    problems = []
    for name, key in functions_asked_for(params.plan).items():
        if not callable(own.get(name)):
            fix = f"define it in the notebook, and call trialbook.analyse(trial, own={{{name!r}: your_function}})."
            if name not in own and (near := closest(name, own)):
                fix = f"it was given '{near}': make the names agree."
            problems.append(params.origin.problem(key, f"`analyse` was given no function called '{name}'.", fix))
    if problems:
        raise InputError(*problems)


def require_the_same_code(results: Results, own: Functions) -> None:
    """A rebuilt report must not show one function beside another's results. Comments and layout may differ."""
    for name, stored in results.provenance.functions.items():
        code = code_of(own[name]) if name in own else ""
        if code and stored and _meaning(code) != _meaning(stored):
            message = f"The function '{name}' has changed since these results were made."
            raise InputError(Problem(message, fix="restore it, or run again beside the data."))


def _meaning(code: str) -> str:
    try:
        return ast.dump(ast.parse(code))
    except SyntaxError:  # a lambda's source is the line that it is on
        return code
