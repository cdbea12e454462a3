"""The data's answers to disclosure control's questions about who is in a group."""

from __future__ import annotations

import numpy as np
import pandas as pd

from trialbook.errors import InputError
from trialbook.plan.names import fold
from trialbook.stats.types import Bools, Codes, Floats

from .study import Study, group_codes


class StudyRegister:
    """A `results.register.Register`, which says what each method gives."""

    def __init__(self, study: Study) -> None:
        self._study = study

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(self._study.data.tables)

    def clusters(self, table: str) -> Codes:
        frame, cluster = self._study.data.tables[table], self._study.plan.design.cluster
        if cluster is None or cluster not in frame:
            return np.zeros(len(frame), dtype=np.intp)
        return group_codes(frame, cluster)

    def values(self, table: str, column: str) -> Floats | None:
        name = self._name_in(table, column)
        if name is None:
            return None
        values = self._study.data.tables[table][name]
        if pd.api.types.is_float_dtype(values):
            return values.to_numpy(dtype=float)
        codes = pd.factorize(values, sort=True)[0]
        return np.where(codes < 0, np.nan, codes)

    def in_category(self, table: str, column: str, category: str) -> Bools | None:
        name = self._name_in(table, column)
        if name is None or pd.api.types.is_datetime64_any_dtype(self._study.data.tables[table][name]):
            return None
        return np.asarray(self._study.categories(self._study.data.tables[table], name) == category)

    def coded(self, table: str, column: str, code: str) -> Bools | None:
        codes = self._study.data.missing_reasons.get(column)
        if codes is None or table != "pupils":
            return None
        return np.asarray(codes.reindex(self._study.data.tables[table].index).astype(str) == code)

    def passing(self, table: str, condition: str) -> Bools | None:
        try:
            return self._study.data.select(table, condition)
        except InputError:  # such as a pupils' column, asked of the clusters
            return None

    def _name_in(self, table: str, column: str) -> str | None:
        """A condition may spell a column in another case."""
        names = map(str, self._study.data.tables[table])
        return next((name for name in names if fold(name) == fold(column)), None)
