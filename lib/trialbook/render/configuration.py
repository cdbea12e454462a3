"""nbconvert's configuration, found where `jupyter nbconvert` finds it."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from jupyter_core.application import JupyterApp
from traitlets.config import Config
from traitlets.config.loader import JSONFileConfigLoader, PyFileConfigLoader

from trialbook.errors import InputError, Problem

_LOADERS = {".py": PyFileConfigLoader, ".json": JSONFileConfigLoader}
_SHARED, _NBCONVERTS = "jupyter_config", "jupyter_nbconvert_config"
_ENVIRONMENT = "the JUPYTER_NBCONVERT environment variables"
_FIX = "Correct it, or set JUPYTER_NO_CONFIG=1 to run without Jupyter's configuration files."


class _Nbconvert(JupyterApp):
    """Knows the folders and variables of nbconvert's own application, which is slow to import."""

    name = "jupyter-nbconvert"


@dataclass(frozen=True)
class Configuration:
    settings: Config = field(default_factory=Config)
    sources: tuple[str, ...] = ()  # each place that has a setting for nbconvert

    def refusal(self, message: str) -> InputError:
        return InputError(Problem(message, " and ".join(self.sources), fix=_FIX))


def load_configuration() -> Configuration:
    """Later files win. nbconvert would log a faulty one and go on; a report must not, so here it is an error."""
    application = _Nbconvert()
    settings, sources = Config(), []
    for path in _files(application.config_file_paths):
        with _loading(str(path)), importing_from_here():
            loaded = _LOADERS[path.suffix](path.name, str(path.parent)).load_config()
            settings.merge(loaded)
        has_export_section = any(section.endswith(("Exporter", "Preprocessor")) for section in loaded)
        if has_export_section or (loaded and path.stem == _NBCONVERTS):
            sources.append(str(path))
    with _loading(_ENVIRONMENT):
        application.load_config_environ()
    if application.config:
        settings.merge(application.config)
        sources.append(_ENVIRONMENT)
    return Configuration(settings, tuple(sources))


@contextmanager
def importing_from_here() -> Iterator[None]:
    """Lets a preprocessor be a module in the working folder, as nbconvert does. It cannot hide an installed one."""
    folder = str(Path.cwd())
    sys.path.append(folder)
    try:
        yield
    finally:
        last = max(index for index, entry in enumerate(sys.path) if entry == folder)
        del sys.path[last]


def _files(folders: list[str]) -> Iterator[Path]:
    for stem in (_SHARED, _NBCONVERTS):
        for folder in reversed(folders):
            for suffix in _LOADERS:
                path = Path(folder, stem + suffix)
                if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises if the folder is closed to this user)
                    yield path


@contextmanager
def _loading(source: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:  # a .py file is the user's own code
        message = f"Jupyter's configuration cannot be read: {type(error).__name__}: {error}"
        raise InputError(Problem(message, source, fix=_FIX)) from None
