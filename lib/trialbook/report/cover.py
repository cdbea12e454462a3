"""What the documents say of themselves, on the cover and on every page."""

from __future__ import annotations

from typing import Any

from trialbook.results.model import Results


def cover(results: Results) -> dict[str, Any]:
    plan = results.plan
    stated = plan.report.model_dump(include={"subtitle", "date", "evaluators", "colour"}, mode="json")
    return stated | {"title": plan.title, "synthetic": plan.synthetic, "blind": results.provenance.blind}
