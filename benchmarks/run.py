"""Every speed figure, as a ratio to a peer measured in the same run.

python benchmarks/run.py [PART]...     mixed, robust, logistic, imputation, bayes, reports, groups, scale; default: all

The comparisons with R need R's packages and the real trials, and say so when they are skipped.
TRIALBOOK_QUICK=1 runs a small slice of each part once, to show that it works, and judges no target.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

from common import QUICK

PARTS = ("mixed", "robust", "logistic", "imputation", "bayes", "reports", "groups", "scale")


def _seconds(value: float) -> str:
    return f"{1000 * value:.3g} ms" if value < 1 else f"{value:.1f} s"


def line(row: dict[str, Any]) -> str:
    """`target` is the least speed-up allowed, and `limit` the most time, as a multiple of the peer's."""
    ours, peer = row["ours_s"], row["peer_s"]
    if "limit" in row:
        ratio, goal, met = f"{ours / peer:.2g}× the time", f"at most {row['limit']:g}×", ours <= row["limit"] * peer
    else:
        ratio, met = f"{peer / ours:,.0f}× faster", peer >= (row["target"] or 0) * ours
        goal = f"at least {row['target']}×" if row["target"] else "none"
    verdict = "not judged" if QUICK else goal + ": **missed**" * (not met)
    cells = (row["task"], _seconds(ours), f"{row['peer']}, {_seconds(peer)}", ratio, verdict)
    return f"| {' | '.join(cells)} |"


def main(parts: list[str]) -> None:
    if set(parts) - set(PARTS):
        sys.exit(__doc__)
    print("| Task | trialbook | Peer | Ratio | Target |\n|---|--:|---|---|---|")
    for part in parts or PARTS:
        for row in import_module(part).measure():
            print(line(row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
