"""Each command as a Windows user meets it: in a folder with spaces and accents, with its output sent to a file.

The trial is synthetic, and its data are in the Windows code page.
"""

from __future__ import annotations

import random
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

TRIALBOOK = shutil.which("trialbook", path=sysconfig.get_path("scripts")) or "trialbook"
PARAMS = """\
title: Lecture à l'école
synthetic: true
design: {type: cluster, arm: bras, cluster: école, control: Témoin}
data: {pupils: {path: données\\élèves.csv, encoding: cp1252}}
outcomes:
  après: {baseline: avant}
subgroups: {fsm: {column: fsm}}
"""


def write_trial(home: Path) -> None:
    rng, rows = random.Random(1), ["élève,école,bras,avant,après,fsm"]
    for school in range(24):
        arm, school_effect = ("Témoin", "Traité")[school % 2], rng.gauss(0, 0.4)
        for pupil in range(15):
            pre, fsm = rng.gauss(0, 1), int(rng.random() < 0.3)
            post = 0.6 * pre + school_effect - 0.2 * (school % 2) + rng.gauss(0, 0.7)
            rows.append(f"{school * 100 + pupil},É{school},{arm},{pre:.2f},{post:.2f},{fsm}")
    (home / "données").mkdir(parents=True)
    (home / "données" / "élèves.csv").write_text("\n".join(rows) + "\n", encoding="cp1252")
    (home / "essai é.yml").write_text(PARAMS, encoding="utf-8")


def passes(home: Path, *arguments: str, status: int = 0, says: str = "") -> bool:
    log = home / "sortie.txt"
    with log.open("wb") as file:
        done = subprocess.run([TRIALBOOK, *arguments], cwd=home, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    said = log.read_text(encoding="utf-8")
    passed = done.returncode == status and says in said and "Traceback" not in said
    print("passed:" if passed else "FAILED:", ascii(" ".join(arguments)), flush=True)
    if not passed:
        print(f"status {done.returncode}", said.encode("ascii", "backslashreplace").decode(), sep="\n", flush=True)
    return passed


def try_commands(home: Path) -> list[bool]:
    first, second = Path("reports", "essai é"), Path("reports", "autre Ł")
    passed = [
        passes(home, "new", "nouvel essai é", "--data", str(Path("données", "élèves.csv"))),
        passes(home, "check", "essai é.yml", says="Témoin"),
        passes(home, "run", "essai é.yml"),
        passes(home, "run", "essai é.yml", "--to", "html", "--set", "model.fit=ml", "--out", str(second), says="Ł"),
        passes(home, "diff", str(first), str(second), status=1),
        passes(home, "export", "essai é.yml", "--out", "export é"),
    ]
    (home / first / "report.html").chmod(stat.S_IREAD)
    passed.append(passes(home, "run", "essai é.yml", "--to", "html", "--set", "disclosure={}", says="is for release"))
    return [*passed, not (home / first / ".trialbook" / "old").exists()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "Mes études", "Zoë & Łukasz (2026)")
        write_trial(folder)
        outcomes = try_commands(folder)
    print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
    sys.exit(not all(outcomes))
