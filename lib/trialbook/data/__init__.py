"""Readers, joins, checks, derived variables and scoring."""

from .dataset import Dataset
from .journal import Input, Step
from .load import load_dataset

__all__ = ["Dataset", "Input", "Step", "load_dataset"]
