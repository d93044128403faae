"""The pytest plug-in. pytest loads this in every run, so the rest is imported only when it is asked for."""

from __future__ import annotations

import warnings

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("strideproof", "checking Triton kernels")
    group.addoption(
        "--strideproof",
        action="store_true",
        help="run the tests with no GPU, and check the kernels that they launch for every input",
    )
    group.addoption(
        "--strideproof-options",
        action="append",
        default=[],
        metavar="OPTIONS",
        help="options of `strideproof check`, as in --strideproof-options='--as-run -o report.txt'. "
        "It implies --strideproof",
    )
    parser.addini("strideproof_options", "options of `strideproof check`, for runs with --strideproof", type="args")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """The GPU must be there before any conftest.py asks for it."""
    options = early_config.known_args_namespace
    if options.strideproof or options.strideproof_options:
        start(early_config)


def pytest_configure(config: pytest.Config) -> None:
    is_asked = config.getoption("strideproof") or config.getoption("strideproof_options")
    if is_asked and not config.pluginmanager.has_plugin("strideproof-watcher"):
        raise pytest.UsageError("--strideproof must start before conftest.py; load its plug-in with -p strideproof")


def start(config: pytest.Config) -> None:
    from .environment import prepare_environment

    # The suite's filters may make errors of what PyTorch says as it loads.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if missing := prepare_environment():
            raise pytest.UsageError(f"--strideproof needs Triton 3.2 or later, PyTorch and NumPy ({missing})")
        from .suite.watcher import Watcher

        config.pluginmanager.register(Watcher(), "strideproof-watcher")
