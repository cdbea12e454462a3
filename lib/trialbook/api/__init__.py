"""What a notebook calls."""

from trialbook.analysis.own import Effect
from trialbook.errors import InputError
from trialbook.results.files import read_results
from trialbook.results.model import Results

from .report import Report
from .trial import Trial, analyse, load

__all__ = ["Effect", "InputError", "Report", "Results", "Trial", "analyse", "load", "read_results"]
