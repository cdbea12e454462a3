"""Ages in years and months, such as reading ages, read as months."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .cells import Cells
from .column import Floats, Mask
from .needs import Need

_YEARS, _MONTHS = r"(\d\d?) ?(?:y|yrs?|years?)\.?", r"(\d\d?) ?(?:m|mos?|mn?ths?|months?)\.?"
WORDED = rf"^(?i:{_YEARS}(?: ?[,;:/&-]| and)? ?(?:{_MONTHS}|(\d\d?)))$"  # 8y 10m, which can mean nothing else
SEPARATED = r"^(\d\d?) ?[:;/-] ?(0?\d|1[01])(?::00)?$"  # 8:10, and the time 08:10:00 that a spreadsheet makes of it
_POINTED = r"(\d\d?)[.,](\d\d?)"


def fix_for(name: str) -> str:
    return f"if they are years and months, set variables.{name}.type to years_months"


def read_as_months(cells: Cells, need: Need) -> None:
    """Respells each age as its number of months."""
    texts = cells.listed()
    one_is_ten = _point_one_is_ten(cells, texts)
    months = [_months(text, one_is_ten) for text in texts]
    if (unread := np.array([value is None for value in months], dtype=bool)).any():
        fix = (
            "write each as such as 8y 10m, including any above or below the test's range; "
            f"list only what means missing under variables.{need.name}.missing."
        )
        raise cells.refuse(unread, "these are not ages in years and months.", fix)
    cells.note("read years and months as months", ~unread)
    cells.respell(pa.array(list(map(str, months)), pa.string()))


def _months(text: str, one_is_ten: bool) -> int | None:
    if found := re.fullmatch(WORDED, text):
        years, months = found[1], found[2] or found[3]
    elif found := re.fullmatch(SEPARATED, text) or re.fullmatch(r"(\d\d?) (\d\d?)", text):
        years, months = found.groups()
    elif found := re.fullmatch(_POINTED, text):
        years, months = found[1], "10" if found[2] == "1" and one_is_ten else found[2]
    elif (found := re.fullmatch(rf"(?i:{_YEARS})", text) or re.fullmatch(r"(\d\d?)", text)) and int(found[1]) <= 25:
        years, months = found[1], "0"
    else:
        return None
    return 12 * int(years) + int(months) if int(months) < 12 else None


def _point_one_is_ten(cells: Cells, texts: Sequence[str]) -> bool:
    """As a number, 8.10 loses its zero. So 8.1 is ten months beside 8.03, and one month beside 8.10 and 8.3."""
    endings = [found[2] if (found := re.fullmatch(_POINTED, text)) else "" for text in texts]
    if "1" not in endings:
        return False
    padded = any(re.fullmatch("0[1-9]", ending) for ending in endings)
    unpadded = any(re.fullmatch("[2-9]", ending) for ending in endings)
    if padded and not unpadded:
        return True
    if "10" in endings and not padded:
        return False
    doubtful: Mask = np.array(endings) == "1"
    fix = "export the column again as text, or write them as such as 8y 1m and 8y 10m."
    raise cells.refuse(doubtful, "these could be one month or ten, since a number drops its last zero.", fix)


def look_like_years_and_months(values: Floats) -> bool:
    """Whether numbers such as 8.11 have after the point only what could be a month."""
    if not len(values) or values.min() < 2 or values.max() > 20 or np.ptp(values) < 1:
        return False
    endings = set(np.round(values % 1 * 100, 3).tolist())
    padded = endings <= set(range(12))
    unpadded = 11 in endings and endings <= {11, *range(0, 100, 10)}
    return len(endings) >= 5 and (padded or unpadded)
