"""Disclosure control: the results as they may leave a secure environment. docs/secure.md gives the rules.

Start at `protection.py`. Protected results are built row by row (`building.py`) from a rule for each field
(`rules.py`). The module for each table says whom its counts are of, and the ledger decides which may be shown.
"""

from .params import refuse_identifiers
from .protection import protect
from .tallies import Tally, released_numbers, tallies

__all__ = ["Tally", "protect", "refuse_identifiers", "released_numbers", "tallies"]
