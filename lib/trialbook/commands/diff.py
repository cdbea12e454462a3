"""`trialbook diff`: what changed between two runs."""

from __future__ import annotations

from pathlib import Path

from trialbook.report.differences import summary, verdict
from trialbook.report.words import Words
from trialbook.results.compare import compare
from trialbook.results.files import read_results


def main(old: Path, new: Path, out: Path | None = None) -> int:
    """Exit status as diff's: 0 the same, 1 different, 2 trouble."""
    before, after = read_results(old), read_results(new)
    differences = compare(before, after)
    sections = summary(differences, Words(before), Words(after))
    moved = {title: lines for title, lines in sections.items() if lines}

    print(verdict(differences))
    for title, lines in moved.items():
        print(f"\n{title}")
        for line in lines:
            print("  " + "".join(c if c.isprintable() else " " for c in line))  # a label must not drive the terminal
    if differences and (unchanged := [title.lower() for title in sections if title not in moved]):
        print(f"\nUnchanged: {', '.join(unchanged)}.")

    if out:
        from trialbook.render.beside import write_beside
        from trialbook.render.changes import changes_files

        files = changes_files([(old, before), (new, after)], verdict(differences), moved)
        write_beside(out, "changes", files)
    return 1 if differences else 0
