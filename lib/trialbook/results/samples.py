"""Who is in an analysis. The rows are taken by this definition, and it is stored so that nothing derives it again."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.plan.spec import Spec

from .base import Row


class Level(Row):
    """One level of a subgroup. Its `category` is null if disclosure control withheld it."""

    variable: str
    category: str | None


class BlankIsZero(Row):
    """A column whose blanks count as 0, as compliance does: in the control `arm`, and perhaps in the programme's."""

    variable: str
    arm: str
    programme_arm: str | None = None

    @property
    def arms(self) -> tuple[str, ...]:
        return (self.arm,) if self.programme_arm is None else (self.programme_arm, self.arm)


class SampleDefinition(Row):
    """The rows of `table` in these `arms` that pass `population`, `level` and `eligible` are the ones it could take.

    Of those it leaves out any that fail `where`, and then any that lack each `required` column in turn. The estimate's
    `exclusions` count them. A row for which `where` is unknown, and which lacks an `undecided` column, does not fail
    `where`: it is missing.
    """

    table: str
    arms: tuple[str, ...]
    population: str | None = None
    level: Level | None = None
    eligible: str | None = None  # a further condition, such as the `where` of a definition of compliance
    where: str | None = None
    undecided: tuple[str, ...] = ()  # the required columns whose absence leaves `where` unknown
    required: tuple[str, ...]
    imputed: tuple[str, ...] = ()  # the required columns that a row need have only after imputation
    blank_is_zero: BlankIsZero | None = None

    @property
    def conditions(self) -> tuple[str, ...]:
        """Every expression that its rows pass."""
        return tuple(text for text in (self.population, self.where, self.eligible) if text)

    @property
    def retained(self) -> str | None:
        """The condition for not being excluded by `where`. The line breaks end any comment in it."""
        if not (self.where and self.undecided):
            return self.where
        lacks_one = " or ".join(f"missing(`{column}`)" for column in self.undecided)
        return f"({self.where}\n) or (missing({self.where}\n) and ({lacks_one}))"

    def requiring(self, *columns: str) -> SampleDefinition:
        return self.changed(required=tuple(dict.fromkeys(self.required + columns)))

    def within(self, variable: str, category: str | None) -> SampleDefinition:
        return self.changed(level=Level(variable=variable, category=category))


def sample_for(spec: Spec, pair: tuple[str, str], all_arms: Sequence[str]) -> SampleDefinition:
    """A model's own sample: the arms that it compares, complete on its columns."""
    return SampleDefinition(
        table=spec.table,
        arms=tuple(all_arms) if spec.arms == "together" else pair,
        population=spec.population,
        where=spec.where,
        required=tuple(dict.fromkeys(spec.required)),
    )
