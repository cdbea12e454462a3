"""What every row of the results shares."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict

# Null where the value does not apply (infinite df among them), or disclosure control withheld it.
Number = Annotated[float | None, AfterValidator(lambda x: x if x is not None and math.isfinite(x) else None)]
Count = int | None


class Row(BaseModel):
    """Rows hold aggregates only. Disclosure control needs a rule for each of their fields."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def changed(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)


def category_name(number: float) -> str:
    """A number as a category: "1", not "1.0". Fifteen digits, so that 0.1 + 0.2 is "0.3"."""
    return f"{number:.15g}"
