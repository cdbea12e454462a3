"""Power, security and cost."""

from __future__ import annotations

from .base import Number, Row
from .notes.rows import Remarked

STAGES = ("protocol", "randomisation", "analysis")


class Mdes(Remarked):
    """`stage` is `protocol`, `randomisation`, `analysis` or `scenario`; `group` is `overall` or a subgroup's name."""

    stage: str
    group: str
    name: str | None = None  # a scenario's
    mdes: Number = None
    stated: Number = None
    method: str  # one that the params can name; or `model`, from the main model's own standard error
    clusters: tuple[Number, Number] = (None, None)
    pupils: tuple[Number, Number] = (None, None)
    cluster_size: Number = None
    cv: Number = None
    icc: Number = None
    icc_class: Number = None
    classes: Number = None
    r: Number = None
    r_class: Number = None
    r_cluster: Number = None
    attrition: Number = None
    alpha: float
    power: float
    sides: int
    design_effect: Number = None
    observed: tuple[str, ...] = ()  # the inputs that came from the data
    curve: tuple[tuple[float, float], ...] = ()  # an effect size, and the power to detect it


class SecurityRating(Row):
    """The provisional padlock rating of one headline comparison of a primary outcome, with its working."""

    outcome: str = ""
    group: str | None = None  # the level of the subgroup that the report singles out; null for everyone
    arm: str
    versus: str
    mdes: Number = None
    attrition: Number = None
    design_padlocks: int = 5
    mdes_padlocks: int | None = None
    attrition_padlocks: int | None = None
    deduction: int = 0
    deduction_reason: str
    padlocks: int | None = None


class CostRating(Row):
    """Pounds per school for each ingredient and year, and per pupil per year."""

    arm: str | None
    ingredients: tuple[tuple[float, ...], ...]
    per_school: float
    per_pupil_per_year: float
    rating: int
