"""`trialbook export`: the analysis data, with R and Stata scripts that check the results."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from trialbook.analysis.run import analyse
from trialbook.data import load_dataset
from trialbook.errors import InputError, Problem
from trialbook.interrupts import if_interrupted
from trialbook.plan.load import load_params
from trialbook.plan.schema import Plan
from trialbook.render import publish
from trialbook.render.folders import remove
from trialbook.report.equivalents.names import Names, names_for, one_line
from trialbook.report.equivalents.scripts import do_file, r_script

from .export_data import columns_of, write_codebook, write_csv, write_dta

_WARNING = "This folder holds pupils' rows. Keep it as you keep the data, and never publish it."
_UNCONTROLLED = "Disclosure control has not been applied to anything here, the numbers in the scripts included."
_DOCUMENTS = {
    "codebook.csv": "each column's name in the params, its label, and its categories' codes in Stata",
    "check.R": "refits each estimate and compares it with trialbook's: Rscript check.R",
    "check.do": "the same models in Stata; it has not been run in Stata",
    "README.txt": "this list",
}


def main(params: Path, out: Path, overrides: Sequence[str]) -> int:
    loaded = load_params(params, overrides)
    plan, names = loaded.plan, names_for(loaded.plan)
    try:
        _check(out, names)
        data = load_dataset(loaded)
        for warning in data.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        results = analyse(loaded, data)
        files = {stem: columns_of(plan, data, names, table) for table, stem in names.files.items()}
        texts = {"check.R": r_script(results), "check.do": do_file(results)}
        texts["README.txt"] = _readme(plan, names, params.name, overrides)
        out.mkdir(parents=True, exist_ok=True)
        # The rows go nowhere but the folder that was asked for, even for a moment.
        with TemporaryDirectory(prefix=".staged-", dir=out) as folder, if_interrupted(lambda: remove(Path(folder))):
            staged = Path(folder)
            for stem, columns in files.items():
                write_csv(columns, staged / f"{stem}.csv")
                write_dta(columns, staged / f"{stem}.dta")
            write_codebook(files, staged / "codebook.csv")
            for name, text in texts.items():
                (staged / name).write_text(text, encoding="utf-8", errors="replace", newline="\n")
            written, kept = publish.publish(staged, out)
    except OSError as error:
        raise InputError(Problem(f"cannot write the export: {error.strerror}.", str(out))) from None
    for message in kept:
        print(f"Warning: {message}", file=sys.stderr)
    print(f"Wrote {', '.join(path.name for path in written)} in {out}", *_cautions(plan), sep="\n")
    return 0


def _check(out: Path, names: Names) -> None:
    if (out / "results.json").exists():
        message = "this is a report's folder, which must never hold pupils' rows."
        raise InputError(Problem(message, str(out), fix="choose another --out."))
    publish.check(out, [*_DOCUMENTS, *(f"{stem}.{kind}" for stem in names.files.values() for kind in ("csv", "dta"))])


def _cautions(plan: Plan) -> list[str]:
    cautions = [_WARNING]
    if plan.disclosure is not None:
        cautions.append(_UNCONTROLLED)
    if plan.synthetic:
        cautions.append("The data are synthetic.")
    return cautions


def _readme(plan: Plan, names: Names, params: str, overrides: Sequence[str]) -> str:
    tables = {f"{stem}.csv, {stem}.dta": f"the table '{one_line(table)}'" for table, stem in names.files.items()}
    width = max(map(len, tables | _DOCUMENTS)) + 2
    lines = [
        *_cautions(plan),
        "",
        one_line(plan.title),
        one_line(" --set ".join((f"Exported by trialbook from {params}", *overrides))),
        "",
        *(f"{name:<{width}}{what}" for name, what in (tables | _DOCUMENTS).items()),
        "",
        "A blank is a missing value. A where_ column is 1 in the rows that meet the condition in the codebook.",
        "In the CSV files, an apostrophe is put before text that a spreadsheet would take for a formula.",
    ]
    return "\n".join(lines) + "\n"
