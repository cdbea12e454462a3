"""A notebook made from the report's parts, with no kernel, as it would be had it been run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_output

from trialbook.context import MIME
from trialbook.report.blocks import Block
from trialbook.report.display import output


def announcing(about: Mapping[str, Any]) -> NotebookNode:
    """The cell that makes the `Report`."""
    cell: NotebookNode = new_code_cell(outputs=[new_output("display_data", {MIME: dict(about)})])
    return cell


def showing(blocks: Sequence[Block], *, protected: bool = False) -> NotebookNode:
    """A cell that shows these."""
    shown = (output(block, protected) for block in blocks)
    outputs = [new_output("display_data", data, metadata={"trialbook": about}) for data, about in shown]
    cell: NotebookNode = new_code_cell(outputs=outputs)
    return cell
