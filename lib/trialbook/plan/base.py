"""The building blocks of the params schema."""

from __future__ import annotations

import math
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    field_serializer,
)

from .names import fold

T = TypeVar("T")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @field_serializer("limits", check_fields=False, when_used="json")
    def _open_ended(self, limits: tuple[float, ...] | None) -> tuple[float | str, ...] | None:
        """A test may have no floor or no ceiling, and JSON has no infinity."""
        return limits and tuple(limit if math.isfinite(limit) else str(limit) for limit in limits)


def key(default: Any, description: str, **constraints: Any) -> Any:
    """A params key; `...` as the default makes it required. The description is its entry in the manual."""
    return Field(default, description=description, **constraints)


def _one_spelling(name: str, info: ValidationInfo) -> str:
    """Column names match whatever their letter case, so the whole plan uses the first spelling met."""
    name = name.strip()
    spellings: dict[str, str] = info.context if info.context is not None else {}
    return spellings.setdefault(fold(name), name)


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def shorthand(name: str) -> BeforeValidator:
    """Lets a section be written as the value of its key `name` alone."""
    return BeforeValidator(lambda value: {name: value} if isinstance(value, str | int | float) else value)


_SCALAR = WithJsonSchema({"type": ["string", "number", "boolean"]})

Text = Annotated[str, _SCALAR]
Expression = Annotated[str, Field(min_length=1), _SCALAR]
ColumnName = Annotated[str, Field(min_length=1), AfterValidator(_one_spelling)]
Many = Annotated[tuple[T, ...], BeforeValidator(_listed)]
Share = Annotated[float, Field(ge=0, lt=1)]
Count = Annotated[int, Field(ge=0)]
