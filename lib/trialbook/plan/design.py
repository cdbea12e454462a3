"""How the trial was randomised: as the params state it, and as it applies to one comparison."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal, assert_never

from pydantic import Field, field_serializer, field_validator

from .base import ColumnName, Many, Section, Text, key

DesignType = Literal["cluster", "multisite", "two_stage", "individual"]


class Combined(str):
    """The name of the column that is made from several others, such as "school:form"."""

    columns: tuple[str, ...]

    @classmethod
    def of(cls, columns: Sequence[str]) -> Combined:
        name = cls(":".join(columns))
        name.columns = tuple(columns)
        return name


class Design(Section):
    """How the trial was randomised."""

    type: DesignType = key(..., "What was randomised, and within what.")
    cluster: ColumnName | None = key(
        None, "The unit randomised, or the site of a multisite trial. A list names columns that identify it together."
    )
    arm: ColumnName = key(..., "The column that holds the allocation.")
    control: Text = key(..., "The control arm's value, or its label in a Stata, SPSS or SAS file.")
    strata: Many[ColumnName] = key((), "Stratification or minimisation factors, or matched pairs; always categorical.")
    within: ColumnName | None = key(
        None, "In a multisite or two-stage trial, the groups randomised within each cluster. Default: pupils were."
    )
    delivery: ColumnName | None = key(
        None, "Groups that exist only in programme arms, such as tutors. Blank, or one value, in the other arms."
    )
    delivery_within: Many[ColumnName] | None = key(
        None,
        "The columns in each of which the groups' ids start again, such as the school; `[]` if an id is one group "
        "everywhere. Default: judged from the data, with a warning if they seem to.",
    )
    pooled: dict[Text, Annotated[tuple[Text, ...], Field(min_length=2)]] = key(
        {}, "Names for arms taken together, to use in `comparisons`; also the margins of a factorial trial."
    )
    comparisons: tuple[tuple[Text, Text], ...] | None = key(
        None, "Headline comparisons as `[arm, versus]`. Default: each arm against control."
    )
    exploratory: tuple[tuple[Text, Text], ...] = key((), "Further comparisons, outside any multiplicity correction.")
    multiplicity: Literal["bonferroni", "holm"] | None = key(
        None, "Correct the headline comparisons of the primary outcomes for multiple testing."
    )

    @field_validator("cluster", mode="wrap", json_schema_input_type=Many[ColumnName] | None)
    @classmethod
    def _one_name(cls, value: Any, as_a_column: Any) -> Any:
        if not isinstance(value, list | tuple) or not value or None in value:
            return as_a_column(value)
        columns = list(dict.fromkeys(map(as_a_column, value)))
        return columns[0] if len(columns) == 1 else Combined.of(columns)

    @field_serializer("cluster")
    def _as_written(self, cluster: str | None) -> str | list[str] | None:
        return list(cluster.columns) if isinstance(cluster, Combined) else cluster

    @property
    def cluster_parts(self) -> tuple[str, ...]:
        """The columns that together identify the cluster; none if it has a column of its own."""
        return self.cluster.columns if isinstance(self.cluster, Combined) else ()

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that say how each pupil was allocated and taught."""
        named = (self.arm, self.cluster, self.within, self.delivery, *(self.delivery_within or ()), *self.strata)
        return tuple(dict.fromkeys(name for name in named if name))

    @property
    def randomises_clusters(self) -> bool:
        """Whether each cluster is wholly in one arm. To know about one comparison, ask its `Randomisation`."""
        match self.type:
            case "cluster":
                return True
            case "multisite" | "two_stage" | "individual":
                return False
            case _:
                assert_never(self.type)

    @property
    def clustering(self) -> tuple[str, ...]:
        """The cluster, where the randomisation was of clusters or within them."""
        return (self.cluster,) if self.cluster and self.type != "individual" else ()

    @property
    def as_stated(self) -> Randomisation:
        """What is known before there are data. A two-stage trial is taken at its first stage."""
        return self.randomisation(between_clusters=self.type in ("cluster", "two_stage"))

    def randomisation(self, *, between_clusters: bool) -> Randomisation:
        if between_clusters:
            return Randomisation(unit=self.clustering, strata=self.strata)
        unit = (*self.clustering, self.within) if self.within else ()
        site = self.cluster if self.clustering else None
        return Randomisation(unit=unit, site=site, strata=self.strata, delivery=self.delivery)


class Randomisation(Section):
    """How the two arms of one comparison were allocated.

    The default model and its errors follow from it, and so do the ways of allocating again and of resampling.
    """

    unit: tuple[str, ...]  # the columns that identify what was allocated; none if pupils were
    site: str | None = None  # the cluster, if allocation was within it
    strata: tuple[str, ...] = ()  # those of the design that are properties of the unit
    delivery: str | None = None  # the column of groups, if either arm has them

    # What only the data can tell.
    delivery_arms: tuple[str, ...] = ()  # all the trial's arms that have groups
    delivery_within: tuple[str, ...] = ()  # the columns that identify a group, together with `delivery`
    small_blocks: str | None = None  # the stratum or site that splits the units into handfuls, such as pairs
    paired: bool = False
    shares_differ_by: tuple[str, ...] = ()  # the blocks that did not all allocate the same share

    @property
    def between_clusters(self) -> bool:
        return bool(self.unit) and self.site is None

    @property
    def blocks(self) -> tuple[str, ...]:
        """Units were allocated within each combination of these columns."""
        return tuple(dict.fromkeys((*self.strata, self.site) if self.site else self.strata))
