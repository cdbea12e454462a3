"""The command line. A command's code is imported only when it is run, so that `--help` is instant."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import trialbook
from trialbook.interrupts import exit_on_interrupt


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="trialbook",
        description=trialbook.__doc__,
        epilog="Exit status: 0 done, 2 a problem in the params or data, 1 anything else.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"trialbook {trialbook.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(
        name: str, summary: str, *, params: str | None = None, several: bool = False
    ) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False)
        if params:
            subparser.add_argument("params", metavar="PARAMS", type=Path, nargs="+" if several else None, help=params)
            subparser.add_argument(
                "--set",
                dest="overrides",
                metavar="KEY=VALUE",
                action="append",
                default=[],
                help="override a params key, such as model.fit=ml; may be repeated",
            )
        return subparser

    new = command("new", "write a params file and a notebook to edit")
    new.add_argument("folder", metavar="FOLDER", type=Path)
    new.add_argument("--data", metavar="FILE", type=Path, help="a file with a row per pupil, to guess the keys from")

    command("check", "list every problem in the params and data, fitting nothing", params="a params file")

    plan = command("plan", "write the statistical analysis plan, with no data", params="a params file")
    plan.add_argument("--out", metavar="DIR", type=Path, help="default: reports/NAME, for the params file NAME.yml")
    plan.add_argument("--to", metavar="FORMATS", default="html,pdf,docx", help="default: html,pdf,docx")

    run = command("run", "analyse a trial and write its report", params="one or more params files", several=True)
    run.add_argument("--out", metavar="DIR", type=Path, help="default: reports/NAME, for the params file NAME.yml")
    run.add_argument("--to", metavar="FORMATS", default="html,pdf,docx", help="default: html,pdf,docx")
    run.add_argument("--final", action="store_true", help="refuse while any section is unwritten")
    run.add_argument("--blind", action="store_true", help="run on a dummy allocation, which reveals no true arm")
    run.add_argument("--from", dest="saved", metavar="RESULTS", type=Path, help="use this results.json, and no data")

    diff = command("diff", "show what changed between two runs")
    diff.epilog = "Exit status: 0 the same, 1 different, 2 trouble."
    for name in ("old", "new"):
        diff.add_argument(name, metavar=name.upper(), type=Path, help="a results.json, or a report's folder")
    diff.add_argument("--out", metavar="DIR", type=Path, help="also write a page, and a Word file with tracked changes")

    export = command("export", "write the analysis data, with scripts that check the results", params="a params file")
    export.add_argument("--out", metavar="DIR", type=Path, required=True, help="it will hold pupils' rows")

    power = command("power", "give the minimum detectable effect sizes, with no data", params="a params file")
    power.add_argument("--out", metavar="DIR", type=Path, help="for power.html; default: reports/NAME")

    upgrade = command("upgrade", "rewrite a params file in the latest format, keeping its numbers and comments")
    upgrade.add_argument("params", metavar="PARAMS", type=Path, help="a params file")
    return parser


def _write_utf8() -> None:
    """Windows gives a file or a pipe its code page, which has no minus sign and few of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours, and not that of a program which calls this
        exit_on_interrupt()
    _write_utf8()
    options = vars(_parser().parse_args(arguments))
    from trialbook.errors import InputError
    from trialbook.render.folders import require_writable

    try:
        if options.get("out"):
            require_writable(options["out"])
        status: int = import_module(f"trialbook.commands.{options.pop('command')}").main(**options)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
    return status
