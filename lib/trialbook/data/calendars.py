"""Dates that Stata, SPSS and SAS store as numbers, with a display format that says what the numbers count."""

from __future__ import annotations

import re

import numpy as np

from .column import Floats
from .dates import Dates

# By kind of file: the formats, and their calendar.
_FORMATS = {
    "Stata": {
        r"%-?t?d.*": "days",
        r"%-?t[cC](.*(CC|YY|yy|[Mm]on|NN|nn|DD|dd|JJJ|jjj).*)?": "milliseconds",  # not a time of day alone
        r"%-?tw.*": "weeks",
        r"%-?tm.*": "months",
        r"%-?tq.*": "quarters",
        r"%-?th.*": "half-years",
        r"%-?ty.*": "years",
    },
    "SPSS": {r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*": "seconds since 1582"},
    "SAS": {
        r"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|[BE]8601D[NTZ]|IS8601D[NTZ]|NLDATM)[\d.]*": "seconds",
        r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|WORDDAT[EX]|WEEKDAT[EX]|JULIAN"
        r"|[BE]8601DA|IS8601DA|NLDATE|EURDFD[DE])[\d.]*": "days",
    },
}
_IN_A_DAY = {"days": 1, "seconds": 86_400, "seconds since 1582": 86_400, "milliseconds": 86_400_000}
_MONTHS_IN = {"months": 1, "quarters": 3, "half-years": 6, "years": 12}


def calendar_of(kind: str, display_format: str) -> str | None:
    formats = _FORMATS[kind.split()[0]]
    return next((calendar for form, calendar in formats.items() if re.fullmatch(form, display_format)), None)


def gives_the_day(calendar: str | None) -> bool:
    return calendar in _IN_A_DAY


def as_dates(counts: Floats, calendar: str) -> Dates:
    """A week, a month or a longer period gives its first day. All count from 1960, except years and SPSS's seconds."""
    if calendar in _IN_A_DAY:
        start = np.datetime64("1582-10-14" if calendar == "seconds since 1582" else "1960-01-01")
        return np.asarray(start + np.floor(counts / _IN_A_DAY[calendar]).astype("timedelta64[D]"))
    periods = np.floor(counts).astype(np.int64)
    if calendar == "weeks":  # Stata's year has 52, and the first starts on 1 January
        years = np.datetime64("1960") + (periods // 52).astype("timedelta64[Y]")
        return np.asarray(years.astype("datetime64[D]") + (7 * (periods % 52)).astype("timedelta64[D]"))
    if calendar == "years":
        periods = periods - 1960
    months = np.datetime64("1960-01") + (periods * _MONTHS_IN[calendar]).astype("timedelta64[M]")
    return np.asarray(months.astype("datetime64[D]"))
