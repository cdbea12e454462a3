"""A blind run: the data on a dummy allocation, drawn as the trial's was."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from trialbook.data import Dataset, load_dataset
from trialbook.data.column import Rows, spread
from trialbook.data.moves import Moves
from trialbook.data.telltales import find_telltales
from trialbook.errors import InputError, Problem
from trialbook.plan.load import Params
from trialbook.plan.names import fold
from trialbook.stats.groups import constant_within, first_rows
from trialbook.stats.types import Codes

from .randomisation import Allocation, allocation_of
from .study import Study, group_codes


def load_blind(params: Params, frames: Mapping[str, pd.DataFrame]) -> Dataset:
    try:
        true = load_dataset(params, frames)
        study = Study(params.plan, params.origin, true)
        rng = np.random.default_rng(study.seed("blind"))
        moves = Moves(true.joined, _donors(study, rng), *find_telltales(params.plan, true))
        dummy = load_dataset(params, frames, moves)
    except InputError as error:
        raise InputError(*_discreet(params, error)) from None
    return replace(dummy, warnings=tuple(w for w in dummy.warnings if fold(w.column or "") not in moves.blanked))


def _discreet(params: Params, error: InputError) -> list[Problem]:
    """A fault in the data is told with its ids and lines, which in some columns would say who had the programme."""
    plan = params.plan
    harmless = {
        *plan.outcomes,
        *(name for keys in (plan.model, *plan.outcomes.values()) for name in keys.baseline or ()),
    }
    problems = []
    for problem in error.problems:
        is_of_the_params = problem.file == params.origin.path.name or (problem.file or "").startswith("--set")
        is_of_a_whole_file = problem.column is None and problem.detail is None
        if problem.column in harmless or is_of_a_whole_file or (is_of_the_params and problem.detail is None):
            problems.append(problem)
        elif problem.severity == "error":
            message = "it has a fault whose details could reveal the allocation."
            fix = "ask someone who may see the arms to run `trialbook check`."
            problems.append(Problem(message, problem.file, None, problem.column, fix))
    return list(dict.fromkeys(problems))


def _donors(study: Study, rng: np.random.Generator) -> dict[str, Rows]:
    """For each table's rows, a row whose true arm is to be its dummy arm."""
    design, joined, pupils = study.plan.design, study.data.joined, study.data.tables["pupils"]
    arm = _arms(pupils, design.arm)
    cluster = joined.clusters_of("pupils") if design.cluster else np.zeros(len(pupils), dtype=np.intp)
    donors = {"clusters": np.arange(joined.table("clusters").rows if design.cluster else 1)}

    # Those who were never randomised, or are outside the population, are kept apart from those who were.
    standing = np.where(arm < 0, 0, 1 + study.data.select("pupils", study.main.population))
    within = design.randomisation(between_clusters=False)
    in_strata = allocation_of(within, pupils)
    units, first = in_strata.units, first_rows(in_strata.units)
    wanted: list[tuple[Codes, ...]]
    offered: list[tuple[Codes, ...]]
    if design.as_stated.between_clusters:
        kinds = _kinds_of_cluster(study, arm, cluster)
        donors["clusters"] = _matched(_cluster_allocation(study, kinds).afresh(kinds, rng), kinds, rng)
        given = spread(donors["clusters"], cluster, -1)
        wanted = [(given, standing), (given, arm >= 0), (spread(kinds, given, -1), arm >= 0)]
        offered = [(cluster, standing), (cluster, arm >= 0), (spread(kinds, cluster, -1), arm >= 0)]
    else:
        dummy = Allocation(units, _together(in_strata.blocks, standing[first])).afresh(arm, rng)[units]
        site = cluster if within.site else np.zeros_like(cluster)
        wanted, offered = [(site, dummy), (dummy,)], [(site, arm), (arm,)]

    # Each unit takes the first kind of donor that there is, and its pupils take that unit's pupils.
    unit_donors = np.where(arm[first] < 0, np.arange(len(first)), -1)
    for wants, offers in zip(wanted, offered, strict=True):
        codes = _together(*(np.concatenate([a[first], b[first]]) for a, b in zip(wants, offers, strict=True)))
        found = _matched(codes[: len(first)], codes[len(first) :], rng, arm[first])
        unit_donors = np.where(unit_donors < 0, found, unit_donors)
    donors["pupils"] = _matched(unit_donors[units], units, rng) if within.unit else unit_donors

    for table in filter(joined.stands_alone, study.data.tables):
        own = joined.clusters_of(table) if design.cluster else np.zeros(joined.table(table).rows, dtype=np.intp)
        donors[table] = _matched(spread(donors["clusters"], own, -1), own, rng)
    return donors


def _arms(frame: pd.DataFrame, column: str) -> Codes:
    """-1 where it is blank."""
    return pd.Categorical(frame[column]).codes.astype(np.intp)


def _together(*columns: Codes) -> Codes:
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _kinds_of_cluster(study: Study, arm: Codes, cluster: Codes) -> Codes:
    """What each cluster was allocated: its arm or, in a two-stage trial, the set of arms that it holds. -1 is none."""
    clusters = study.data.tables["clusters"]
    if study.plan.design.randomises_clusters:
        return _arms(clusters, study.plan.design.arm)
    holds = np.zeros((len(clusters), arm.max() + 1), dtype=np.intp)
    known = (arm >= 0) & (cluster >= 0)
    holds[cluster[known], arm[known]] = 1
    return np.where(holds.any(axis=1), _together(*holds.T), -1)


def _cluster_allocation(study: Study, kinds: Codes) -> Allocation:
    """Within the strata that are properties of a cluster. One with no pupils has its strata in its own file."""
    joined, pupils, clusters = study.data.joined, study.data.tables["pupils"], study.data.tables["clusters"]
    cluster = joined.clusters_of("pupils")
    known = cluster >= 0
    blocks = [study.data.select("clusters", study.main.population).astype(np.intp)]
    for name in study.plan.design.strata:
        if name in clusters:
            blocks.append(group_codes(clusters, name))
        elif constant_within(codes := group_codes(pupils, name)[known], _together(cluster[known])):
            blocks.append(np.full(len(kinds), -1))
            blocks[-1][cluster[known]] = codes
    return Allocation(np.arange(len(kinds)), _together(*blocks))


def _matched(wanted: Codes, offered: Codes, rng: np.random.Generator, order: Codes | None = None) -> Rows:
    """For each entry of `wanted`, the position of an equal one in `offered`, or -1.

    The offers are used evenly when sorted by `order`, so a group keeps its shares of that even if its size changes.
    """
    offers = np.lexsort((rng.random(len(offered)), offered if order is None else order, offered))
    starts, ends = (np.searchsorted(offered[offers], wanted, side) for side in ("left", "right"))
    queue = np.lexsort((rng.random(len(wanted)), wanted))
    first, last = (np.searchsorted(wanted[queue], wanted, side) for side in ("left", "right"))
    place = (np.argsort(queue) - first + 0.5) / (last - first)
    chosen = starts + (place * (ends - starts)).astype(np.intp)
    return spread(offers, np.where(ends > starts, chosen, -1), -1)
