"""scripts/notebooks.py, which keeps the examples' notebooks in step with the standard one."""

import runpy
from pathlib import Path

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "notebooks.py"))


def test_the_examples_are_in_step():
    for path, text in SCRIPT["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run: python scripts/notebooks.py"


def test_an_example_takes_new_and_changed_cells_and_keeps_its_own():
    standard = new_notebook(
        cells=[
            new_markdown_cell("# Project\n\n{{ unwritten: what it is }}", id="project"),
            new_code_cell("report.new()", id="new"),
            new_code_cell("report.renamed()", id="changed"),
            new_code_cell("report.key_conclusions()", id="conclusions"),
            new_markdown_cell("# Timeline\n\n{{ unwritten: the dates }}", id="timeline"),
        ]
    )
    example = new_notebook(
        cells=[
            new_markdown_cell("# Project\n\nTutoring.", id="project"),
            new_code_cell("report.old()", id="changed"),
            new_code_cell("my_table", id="extra"),
            new_code_cell("report.key_conclusions('Mine.')", id="conclusions", metadata={"tags": ["own"]}),
        ],
        metadata={"left_out": ["timeline"]},
    )
    assert [cell.source for cell in SCRIPT["in_step"](example, standard).cells] == [
        "# Project\n\nTutoring.",
        "report.new()",
        "report.renamed()",
        "my_table",
        "report.key_conclusions('Mine.')",
    ]
