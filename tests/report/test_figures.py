"""What every figure must do, whatever the labels and whatever is withheld. The results here are made up."""

import itertools
import logging
import re
import subprocess
import sys
import warnings

import matplotlib
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.patches import PathPatch
from matplotlib.text import Text

from trialbook.plan.schema import Plan
from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.words import Words
from trialbook.results import descriptions, estimates, missing
from trialbook.results.base import Row
from trialbook.results.model import Comparison, Protection, Provenance, Results
from trialbook.results.ratings import Mdes
from trialbook.results.samples import sample_for

LONG = "A programme of weekly small-group tuition with a Pneumonoultramicroscopicsilicovolcanoconiosis theme"
AWKWARD = ("$5 and $6", "_a_b^c", r"<10 & \alpha {x}", "Ŵyn ☺ 学")


def specimen(arms=("Tuition", "Control"), label="Reading", design="cluster", reasons=2, stages=1, **params):
    """Results with something for every figure to draw. Each arm has 1,000 pupils, of whom 900 are analysed."""
    params = {
        "title": "Synthetic",
        "design": {"type": design, "arm": "arm", "control": arms[-1]}
        | ({} if design == "individual" else {"cluster": "school"}),
        "outcomes": {"post": {"label": label}, "passed": {"type": "binary"}},
        "variables": {"pre": {"label": f"{label} before"}},
        "analyses": {"simple": {"label": label}},
        "subgroups": {"fsm": {"column": "fsm", "label": label}},
        "flow": {
            "before": [{"label": f"Approached {label}", "clusters": 400}] * stages,
            "after": [{"label": label, "where": "pre > 0"}] * stages,
        },
        "balance": {"simulate": 1000},
    } | params
    pairs = [{"arm": arm, "versus": arms[-1]} for arm in arms[:-1]]
    edges, pair = (0, 10, 20, 30, 40), pairs[0]
    curve = ((0, 0.05), (0.2, 0.8), (0.4, 0.99))
    drawn = estimates.Posterior(
        priors=(),
        draws=8000,
        r_hat=1.002,
        ess=3000,
        exceeds=((0, 0.93), (0.1, 0.61)),
        curve=((-0.2, 1), (0.5, 0)),
        trace=((1, 2, 3), (3, 1, 2)),
    )
    plan = Plan.model_validate(params)
    spec = specify(plan, "post")
    model = {"model": spec, "scale": spec.scale, "sample": sample_for(spec, tuple(pair.values()), ())}
    main = estimates.Estimate(kind="main", outcome="post", **pair, **model, n_arm=900, n_versus=880)
    sized = main.changed(effect_size=0.12, effect_low=-0.03, effect_high=0.27)
    check = missing.ImputationCheck(
        variable="pre", trace=((-1, 2, 1), (2, 0, 1)), observed=(100, 400, 300, 200), imputed=(20, 15, 10, 5)
    )
    shifts = [
        missing.Shift(delta=d, effect_size=0.2 + d / 5, effect_low=0.1 + d / 5, effect_high=0.3 + d / 5)
        for d in (-2, 0, 2)
    ]
    return Results(
        provenance=Provenance(params=params, params_file="synthetic.yml", packages={}, seed=1),
        arms=arms,
        comparisons=[Comparison(**pair) for pair in pairs],
        **_flow(arms, label, design, reasons, stages),
        estimates=[
            *(sized.changed(**pair, posterior=drawn) for pair in pairs),
            sized.changed(kind="sensitivity", name="simple", effect_size=-0.21, effect_low=-0.4, effect_high=-0.02),
            sized.changed(kind="interaction", name="fsm", group="1"),
            main.changed(
                outcome="passed",
                model=specify(plan, "passed"),
                scale="odds",
                risk_ratio=1.5,
                risk_ratio_low=0.8,
                risk_ratio_high=2.8,
            ),
        ],
        histograms=[
            descriptions.Histogram(
                sample="outcomes",
                variable=variable,
                arm=arm,
                edges=edges,
                counts=(100, 400, 300, 200),
                n=1000,
                at_floor=12,
                at_ceiling=150,
                declared=True,
            )
            for variable in ("pre", "post")
            for arm in arms
        ],
        quantiles=[
            estimates.Quantiles(
                outcome="post",
                **pair,
                level=level,
                n=900,
                probabilities=(0.25, 0.5, 0.75),
                expected=(-0.67, 0, 0.67),
                observed=(-0.9, 0.1, 0.6),
            )
            for level in ("residual", "school", "pre")
        ],
        predictive_checks=[
            estimates.PredictiveCheck(
                outcome="post",
                **pair,
                edges=edges,
                counts=(100, 400, 300, 200),
                low=(90, 300, 280, 190),
                high=(120, 380, 330, 240),
            )
        ],
        chance_imbalance=[
            descriptions.ChanceImbalance(variable="pre", **pair, observed=-1.5, low=-1, high=1, as_large=0.01),
            descriptions.ChanceImbalance(
                variable="fsm", category=label, **pair, observed=0.02, low=-0.05, high=0.04, as_large=0.4
            ),
        ],
        missing=missing.MissingData(
            patterns=[
                missing.Pattern(missing=names, count=n)
                for names, n in (((), 1800), (("post",), 140), (("post", "pre"), 60))
            ],
            checks=[
                check.changed(
                    edges=edges,
                    ks=0.07,
                    against="post",
                    bin_centres=(5, 15),
                    observed_means=(11, 19),
                    imputed_means=(None, 21),
                ),
                check.changed(variable="fsm", categories=(label, "b", "c", "d")),
            ],
            tipping_points=[
                missing.TippingPoint(**pair, shifts=shifts, interval_delta=-0.5, zero_delta=-1) for pair in pairs
            ],
        ),
        mdes=[
            Mdes(
                stage=stage,
                group="overall",
                name=name,
                mdes=0.2,
                method="bloom",
                alpha=0.05,
                power=0.8,
                sides=2,
                curve=curve,
            )
            for stage, name in (("analysis", None), ("protocol", None), ("scenario", label))
        ],
    )


def _flow(arms, label, design, reasons, stages):
    row, loss, clustered = descriptions.FlowRow, descriptions.Loss, design == "cluster"
    flow = [row(stage=f"before_{i + 1}", clusters=400) for i in range(stages)]
    flow.append(row(stage="enrolled", clusters=40 * len(arms), pupils=1000 * len(arms)))
    losses = [loss(after=f"before_{i + 1}", reason=f"Declined {label}", clusters=320) for i in range(stages)]
    for arm in arms:
        flow.append(row(stage="randomised", arm=arm, clusters=40, pupils=1000, size_mean=25.64, size_sd=4.25))
        if clustered:
            flow.append(row(stage="unlisted", arm=arm, clusters=1, pupils=27))
            losses.append(
                loss(after="randomised", arm=arm, reason="Closed", whole_clusters=True, clusters=3, pupils=50)
            )
        flow += [
            row(stage="received", arm=arm, clusters=39, pupils=993),
            *(row(stage=f"after_{i + 1}", arm=arm, clusters=39, pupils=970) for i in range(stages)),
            row(stage="post_tested", arm=arm, clusters=37, pupils=920),
            row(stage="analysed", arm=arm, clusters=37, pupils=900, size_mean=24.32, size_sd=3.9),
        ]
        losses += [
            *(
                loss(after="randomised", arm=arm, reason=f"{label} {i}", pupils=(30 if clustered else 80) // reasons)
                for i in range(reasons)
            ),
            loss(after="post_tested", arm=arm, column="pre", pupils=20),
        ]
    return {"flow": flow, "losses": losses}


def withheld(results, hide=lambda: True):
    """With null wherever the model allows it in place of a number, and `hide` says so."""

    def walk(row):
        changes = {}
        for name, field in type(row).model_fields.items():
            value, optional = getattr(row, name), "None" in str(field.annotation)
            if isinstance(value, Row):
                changes[name] = walk(value)
            elif isinstance(value, tuple) and value and isinstance(value[0], Row):
                changes[name] = [walk(item) for item in value]
            elif optional and isinstance(value, tuple):
                changes[name] = [None if hide() else item for item in value]
            elif optional and isinstance(value, int | float) and hide():
                changes[name] = None
        return row.changed(**changes)

    return walk(results).changed(disclosure=Protection(threshold=10))


def every_plot(results):
    words = Words(results)
    others = (plot for name in figures.__all__ if name != "forest" for plot in getattr(figures, name)(words))
    return [*figures.forest(words, results.estimates, "forest", "Effects"), *others]


def texts(plot):
    return [text.get_text() for text in plot.figure.findobj(Text)]


def check_layout(plot, smallest=8):
    """By matplotlib's own measurement, at a resolution too fine for hinting to matter."""
    figure = plot.figure
    assert figure.get_figwidth() * 2.54 <= 17 and figure.get_figheight() * 2.54 <= 20.8
    figure.set_dpi(1440)
    renderer, labels = RendererAgg(1, 1, 1440), figure.findobj(Text)
    extents = [text.get_window_extent(renderer) for text in labels]
    boxes = [patch.get_window_extent(renderer) for patch in figure.findobj(PathPatch) if patch.get_edgecolor()[3]]

    def within(inner, outer):
        return outer.contains(inner.x0, inner.y0) and outer.contains(inner.x1, inner.y1)

    for text, extent in zip(labels, extents, strict=True):
        assert smallest <= text.get_fontsize() <= 9
        assert within(extent, figure.bbox), (plot.name, text)
        if plot.name.startswith("flow") and not text.get_rotation():
            assert sum(within(extent, box) for box in boxes) == 1, text
    for (a, first), (b, second) in itertools.combinations(zip(labels, extents, strict=True), 2):
        assert not first.padded(-5).overlaps(second), (plot.name, a, b)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    "results",
    [
        specimen(),
        specimen([f"{LONG} {i}" for i in range(4)], LONG, report={"pupil": ["young apprentice", "young apprentices"]}),
        withheld(specimen(("A", "B", "C"))),
    ],
    ids=["plain", "long labels and four arms", "withheld"],
)
def test_text_stays_in_its_box_and_clear_of_other_text(results):
    plots = every_plot(results)
    # With every number withheld there is no forest plot, tipping point or imbalance to draw.
    assert len({plot.name for plot in plots}) == len(plots) >= (11 if results.disclosure else 15)
    for plot in plots:
        check_layout(plot)
        assert plot.alt and plot.source
        assert plot.name != "tipping_point" or "…" not in "".join(texts(plot))
        assert not re.search("significan|no effect", f"{plot.caption} {plot.note} {plot.alt}", re.IGNORECASE)


@pytest.mark.parametrize(("arms", "design"), [(3, "multisite"), (2, "individual"), (6, "cluster"), (9, "cluster")])
def test_flow_has_every_arm_of_any_design(arms, design):
    names = [f"Group {i}" for i in range(arms)]
    plots = figures.flow(Words(specimen(names, design=design)))
    assert [text for plot in plots for text in texts(plot) if text in names] == names
    for plot in plots:
        check_layout(plot)


def test_reasons_that_cannot_fit_move_to_the_note():
    (plot,) = figures.flow(Words(specimen(("A", "B", "C", "D"), reasons=30)))
    check_layout(plot)
    assert "Reading 29" not in " ".join(texts(plot))
    assert plot.note.split().count("29:") == 4


def test_a_flow_of_very_many_stages_still_fits_one_page():
    (plot,) = figures.flow(Words(specimen(stages=8)))
    check_layout(plot, smallest=5)


def test_labels_are_drawn_as_typed_with_no_warning(caplog):
    with warnings.catch_warnings(), caplog.at_level(logging.WARNING, "matplotlib"):
        warnings.simplefilter("error")
        plots = every_plot(specimen(AWKWARD, label="_$x^$"))
        images = {plot.name: plot.image("svg") for plot in plots}
        assert plots[0].image("png").startswith(b"\x89PNG")
    assert not caplog.records
    drawn = {plot.name: texts(plot) for plot in plots}
    assert {*AWKWARD[:3], "Ŵyn ☺ \N{REPLACEMENT CHARACTER}"} <= set(drawn["flow"])
    assert "_$x^$: MDES 0.20" in drawn["power_curves"]
    assert b"LiberationSans" in images["flow"] and b"DejaVuSans" not in images["missing_patterns"]


@pytest.mark.parametrize("pattern", [(1,), (1, 0), (0, 1), (0, 0, 1), (1, 1, 0, 0, 0)])
def test_withheld_numbers_are_called_that(pattern):
    plots = every_plot(withheld(specimen(), itertools.cycle(pattern).__next__))
    for plot in plots:
        assert not re.search(r"\b(None|nan|inf)\b", " ".join([*texts(plot), plot.alt, plot.note, plot.caption]))
    assert "withheld" in " ".join(texts(next(plot for plot in plots if plot.name == "flow")))


def test_nothing_to_draw_gives_no_plots():
    assert every_plot(Results(provenance=specimen().provenance)) == []


def test_the_same_results_give_the_same_bytes_and_leave_the_settings_alone():
    before = dict(matplotlib.rcParams.items())
    first = [plot.image("svg") for plot in every_plot(specimen())]
    assert dict(matplotlib.rcParams.items()) == before
    theirs = {"font.family": "serif", "font.size": 20, "text.usetex": True, "figure.autolayout": True}
    with matplotlib.rc_context(theirs | {"figure.facecolor": "black", "lines.linewidth": 9, "text.color": "red"}):
        assert [plot.image("svg") for plot in every_plot(specimen())] == first


def test_importing_the_figures_does_not_load_matplotlib():
    code = "import sys, trialbook.report.figures; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
