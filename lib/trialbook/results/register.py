"""What disclosure control may ask about the rows behind a run's results. It is never stored, and no report sees it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Register(Protocol):
    """Each answer has one entry for each row of the table. It is None if the table cannot answer the question."""

    @property
    def tables(self) -> tuple[str, ...]: ...

    def clusters(self, table: str) -> NDArray[np.intp]:
        """Each row's cluster, numbered from 0. In a trial with none, every row is in cluster 0."""

    def values(self, table: str, column: str) -> NDArray[np.float64] | None:
        """A column, with a number for each category, and NaN where it is missing."""

    def in_category(self, table: str, column: str, category: str) -> NDArray[np.bool_] | None: ...

    def coded(self, table: str, column: str, code: str) -> NDArray[np.bool_] | None:
        """The rows in which the column is missing, with this missing code."""

    def passing(self, table: str, condition: str) -> NDArray[np.bool_] | None: ...
