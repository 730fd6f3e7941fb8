"""A spawned worker spends two seconds on imports. In the tests, most are forked from a server that has done those."""

import multiprocessing
from unittest import mock

from qtanner_sinter.basics import workers

MODULES = [f"qtanner_sinter.studies.{name}" for name in ("methods.rare.estimate", "methods.budget.work")]


def fork_workers():
    if "forkserver" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["pytest", *MODULES])
        workers.multiprocessing = mock.Mock(wraps=multiprocessing, get_context=lambda _: context)
