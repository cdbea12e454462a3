"""A slow job in a second process, while the first goes on with the other analyses."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from .study import Study

T = TypeVar("T")


@contextmanager
def in_background(job: Callable[[Study], T], study: Study, *, worthwhile: bool) -> Iterator[Callable[[], T]]:
    """Gives a call that waits for the job's result. Seeds go by purpose, so where it runs changes no number."""
    if study.workers == 1 or not worthwhile:
        yield partial(job, study)
        return

    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(1)
    try:
        # Pickled now: the pool's own thread would do it while this one is filling the study's caches.
        # A notebook's functions cannot be pickled.
        yield pool.submit(_on_one_thread, job, pickle.dumps(replace(study, own={}))).result
    finally:
        pool.shutdown(kill_workers=True)


def _on_one_thread(job: Callable[[Study], T], study: bytes) -> T:
    with threadpool_limits(1):
        return job(pickle.loads(study))
