"""How a notebook shows an author's own DataFrame. pandas shortens one for the screen, and a report must not."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from trialbook.report.numbers import BLANK, column_of_numbers

if TYPE_CHECKING:
    import pandas as pd

# Anything larger is data, not a table. It is left to pandas, and the run warns that it was shortened.
MOST_ROWS, MOST_COLUMNS = 2000, 200


def show_frames_whole() -> None:
    """Does nothing outside a notebook, or where the author has a formatter of their own."""
    from IPython.core.getipython import get_ipython

    shell = get_ipython()
    if shell is None or shell.display_formatter is None:
        return
    import pandas as pd

    html = shell.display_formatter.formatters["text/html"]
    for kind in (pd.DataFrame, pd.Series):
        if kind not in html:
            html.for_type(kind, as_html)


def as_html(table: pd.DataFrame | pd.Series[Any]) -> str:
    import pandas as pd

    frame = table.to_frame("" if table.name is None else table.name) if isinstance(table, pd.Series) else table.copy()
    if len(frame) > MOST_ROWS or len(frame.columns) > MOST_COLUMNS:
        return frame.to_html(max_rows=10, max_cols=20, show_dimensions=True)
    is_own_rounding = pd.get_option("display.float_format") or pd.get_option("display.precision") != 6
    for position in range(len(frame.columns)):
        cells = frame.iloc[:, position]
        if is_own_rounding and pd.api.types.is_float_dtype(cells):
            continue
        frame.isetitem(position, pd.array(_as_text(cells), dtype=object))
    return frame.to_html(na_rep=BLANK)


def _as_text(cells: pd.Series[Any]) -> list[str]:
    """Whole numbers stay as they are, since they may be years or ids."""
    import numpy as np
    import pandas as pd

    values, texts = cells.tolist(), cells.astype(str).tolist()
    positions = [i for i, value in enumerate(values) if isinstance(value, float | np.floating) and np.isfinite(value)]
    for position, text in zip(positions, column_of_numbers([float(values[i]) for i in positions]), strict=True):
        texts[position] = text
    return [str(BLANK if is_blank else text) for text, is_blank in zip(texts, pd.isna(cells), strict=True)]
