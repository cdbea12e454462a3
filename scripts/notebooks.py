"""Bring the examples' notebooks into step with the standard one.

Cells are matched by id. An example keeps its parameters, its narrative (any cell that the standard notebook leaves
unwritten), any cell that it tags `own`, and any cell that the standard notebook lacks. To do without a standard cell,
an example lists the id under `left_out` in its notebook's metadata.
"""

from pathlib import Path

import nbformat
from nbformat import NotebookNode

ROOT = Path(__file__).parents[1]
STANDARD = ROOT / "lib" / "trialbook" / "render" / "templates" / "standard.ipynb"


def is_the_examples_own(cell: NotebookNode, standard: NotebookNode) -> bool:
    tags = cell.metadata.get("tags", ())
    return "parameters" in tags or "own" in tags or "{{ unwritten" in standard.source


def in_step(example: NotebookNode, standard: NotebookNode) -> NotebookNode:
    left_out = example.metadata.get("left_out", ())
    shared = {cell.id: cell for cell in standard.cells if cell.id not in left_out}
    # Each cell of the example's own goes on following the shared cell that it followed.
    opening: list[NotebookNode] = []
    runs = {name: [cell] for name, cell in shared.items()}
    run = opening
    for cell in example.cells:
        if cell.id in shared:
            run = runs[cell.id]
            if is_the_examples_own(cell, shared[cell.id]):
                run[0] = cell
        elif cell.id not in left_out:
            run.append(cell)
    return NotebookNode(example, cells=[*opening, *(cell for run in runs.values() for cell in run)])


def generated() -> dict[Path, str]:
    standard = nbformat.read(STANDARD, 4)
    examples = sorted((ROOT / "notebooks").glob("*.ipynb"))
    return {path: nbformat.writes(in_step(nbformat.read(path, 4), standard)) + "\n" for path in examples}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {path.relative_to(ROOT)}")
