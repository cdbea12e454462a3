"""A notebook run by papermill, on this interpreter."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import zmq
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from papermill.engines import NBClientEngine
from papermill.parameterize import parameterize_notebook

from trialbook.interrupts import if_interrupted
from trialbook.render.launch import kill_with_workers
from trialbook.render.notebook import has_tag, joined_streams, numbered_cells, without_paths

_SOCKET_PATH = 100  # bytes; the limit is 103 on macOS and 107 on Linux
# Left alone, Arrow and glibc keep large arrays' memory once they are freed, which adds 100 MB at a million pupils.
_RETURN_FREED_MEMORY = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_MMAP_THRESHOLD_": "4000000",
    "MALLOC_TRIM_THRESHOLD_": "32000000",
}


class Failure(NamedTuple):
    cell: int
    name: str  # of the error
    text: str


def with_params(notebook: NotebookNode, params: str) -> NotebookNode:
    """A copy with papermill's cell that sets `params`, and no earlier run's outputs."""
    notebook = nbformat.from_dict(notebook)
    notebook.metadata.papermill = {}
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.cells = [cell for _, cell in numbered_cells(notebook) if not has_tag(cell, "injected-parameters")]
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    prepared: NotebookNode = parameterize_notebook(notebook, {"params": params})
    return prepared


def execute(notebook: NotebookNode, folder: Path, scratch: Path, variables: Mapping[str, str]) -> Failure | None:
    """Run it in place, in `folder`, as far as the first cell that fails.

    This is papermill's engine without `papermill.execute_notebook`, which reads braces in a path as a template
    and changes the whole process's working folder.
    """
    log = scratch / "kernel.log"
    try:
        with log.open("wb") as file, ExitStack() as running:
            running.enter_context(if_interrupted(file.close))  # Windows will not delete an open file
            NBClientEngine.execute_notebook(
                notebook,
                "python3",
                progress_bar=False,
                autosave_cell_every=0,
                start_timeout=180,
                record_timing=False,
                iopub_timeout=60,
                kernel_manager_class=_manager(
                    scratch, running, cwd=str(folder), env=_environment(variables), stderr=file
                ),
            )
    except DeadKernelError:
        started = [number for number, cell in numbered_cells(notebook) if cell["metadata"].papermill.start_time]
        return Failure(max(started, default=1), "The kernel stopped", "it may have run out of memory")
    except RuntimeError as error:
        if any(cell.metadata.papermill.start_time for cell in notebook.cells):
            raise
        said = log.read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
        return Failure(1, "The kernel did not start", said or str(error))
    else:
        return _failure(notebook)
    finally:
        _make_repeatable(notebook)


def _failure(notebook: NotebookNode) -> Failure | None:
    for number, cell in numbered_cells(notebook):
        if cell["metadata"]["papermill"]["exception"]:
            errors = [output for output in cell["outputs"] if output["output_type"] == "error"]
            if not errors:
                return Failure(number, "Error", "no message")
            return Failure(number, errors[-1]["ename"], errors[-1]["evalue"])
    return None


def _environment(variables: Mapping[str, str]) -> dict[str, str]:
    # A backend set for scripts would keep a notebook's own figures out of its outputs.
    inherited = {name: value for name, value in os.environ.items() if name not in ("MPLBACKEND", "JPY_PARENT_PID")}
    # A fixed hash seed makes a printed set come out in the same order each time.
    return {
        "PYTHONHASHSEED": "0",
        **_RETURN_FREED_MEMORY,
        **inherited,
        "PYDEVD_DISABLE_FILE_VALIDATION": "1",
        **variables,
    }


def _manager(scratch: Path, running: ExitStack, **launch: Any) -> type[AsyncKernelManager]:
    """Until `running` is closed, Ctrl-C kills the kernel."""
    has_local_sockets = sys.platform != "win32" and zmq.has("ipc")
    is_encrypted = not has_local_sockets and _can_encrypt()
    command = [sys.executable, "-P", str(Path(__file__).with_name("launch.py")), str(os.getpid()), str(scratch)]
    command += ["-f", str(scratch / "kernel.json"), "--InlineBackend.figure_format=retina"]

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options, connection_file=str(scratch / "kernel.json"))
            if has_local_sockets:
                self.transport, self.ip = "ipc", str(scratch / "k")
            elif is_encrypted:
                self.transport_encryption = "required"

        @property
        def kernel_spec(self) -> KernelSpec:
            metadata = {"supported_encryption": "curve"} if is_encrypted else {}
            return KernelSpec(argv=command, language="python", display_name="Python 3", metadata=metadata)

        def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
            # The usual one would fill in any braces in these paths.
            return [*command, *(extra_arguments or ())]

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | launch, stdout=subprocess.DEVNULL, independent=True)
            process = self.provisioner.process  # type: ignore[union-attr]

            def stop() -> None:
                kill_with_workers(process.pid)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(2)

            running.enter_context(if_interrupted(stop))

    return Manager


def _can_encrypt() -> bool:
    """Whether messages over TCP can be: older versions of jupyter_client and ipykernel have no encryption."""
    from ipykernel.kernelapp import IPKernelApp

    both_can = hasattr(AsyncKernelManager, "transport_encryption") and hasattr(IPKernelApp, "curve_secretkey")
    return both_can and zmq.has("curve")


def socket_fits(scratch: Path) -> bool:
    return sys.platform == "win32" or len(os.fsencode(scratch / "k-99")) <= _SOCKET_PATH


def _make_repeatable(notebook: NotebookNode) -> None:
    """Take out times, random ids and this machine's paths."""
    notebook.metadata.papermill = {"parameters": notebook.metadata.papermill["parameters"]}
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index + 1}"
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if cell.cell_type == "code":
            cell.outputs = [nbformat.from_dict(output) for output in joined_streams(cell.outputs)]
            for output in cell.outputs:
                if output.get("name") == "stderr":
                    output.text = without_paths(output.text)
