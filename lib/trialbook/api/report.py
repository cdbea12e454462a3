"""The report's parts, for a notebook to show."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from trialbook import context
from trialbook.errors import InputError, Problem
from trialbook.report import concerns, provenance, review
from trialbook.report.cover import cover
from trialbook.report.display import as_shown, great_table
from trialbook.report.requested import requested
from trialbook.report.sections import baseline, methods
from trialbook.report.sections.contents import Contents, exhibits_from_data
from trialbook.report.values import values
from trialbook.results.files import read_results, write_results
from trialbook.results.model import Results

from .frames import show_frames_whole
from .library import library, logo
from .trial import origin_of, protected

if TYPE_CHECKING:
    from great_tables import GT


class Report(Contents):
    """Tables, figures and sentences made from results alone. A part that the trial does not have shows nothing.

    Making one gives the documents their cover and the values that the narrative can quote.
    """

    def __init__(self, results: Results) -> None:
        results = protected(results)
        super().__init__(results)
        if (run := context.current()) and run.folder:
            self._store(Path(run.folder))
        show_frames_whole()
        self._announce()

    def _store(self, folder: Path) -> None:
        """A run's results are its first Report's, as the values that the narrative quotes are."""
        results, path = self._words.results, folder / "results.json"
        if path.exists():
            stored = read_results(path)
            if (stored.disclosure or results.disclosure) and stored.model_dump_json() != results.model_dump_json():
                message = "A second Report has other results. Disclosure control cannot protect the two as one set."
                raise InputError(Problem(message, fix="Put that analysis under `analyses` in the params."))
            return
        context.progress("tables and figures")
        write_results(results, path)
        if self._protected:
            from trialbook.report.pack import write_pack

            write_pack(results, list(exhibits_from_data(self)), folder / "checker")

    def __repr__(self) -> str:
        return f"<Report of {self._words.plan.title!r}>"

    def _announce(self) -> None:
        """An output that a reader does not see, and the exporters do."""
        from IPython.core.getipython import get_ipython
        from IPython.display import display

        plan, results = self._words.plan, self._words.results
        if get_ipython() is None:
            return
        about = cover(results) | {
            "logo": logo(plan.report, origin_of(results)),
            "values": self.values(),
            "requested": requested(results),
            "library": library(plan.report, origin_of(results), methods.cited_sources(self._words)),
            "analyses": review.index(self._words),
            "review_opening": str(concerns.opening(self._words)),
            "review_closing": str(provenance.closing(self._words)),
        }
        # In JupyterLab there is no page to carry a blind run's mark, so the plain text does.
        display(
            {
                context.MIME: about,
                "text/plain": "Blind run: the arms are a dummy allocation." if results.provenance.blind else "",
            },
            raw=True,
        )

    def values(self) -> dict[str, str]:
        """Every name that the narrative can quote as {{ name }}, with its text."""
        return values(self._words)

    def balance(self, sample: str = "randomised") -> GT:
        """One balance table, `randomised` or `analysed`, as a great_tables table."""
        return great_table(as_shown(baseline.balance_table(self._words, sample), self._protected))
