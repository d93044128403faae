"""Runs a user's script as `python SCRIPT` would."""

from __future__ import annotations

import os
import runpy
import sys
import traceback


def run_script(script: str, args: list[str]) -> None:
    """A failure is shown from the script's own frames on, and exits with status 1."""
    script = os.path.abspath(script)
    sys.argv = [script, *args]
    sys.path.insert(0, os.path.dirname(os.path.realpath(script)))
    try:
        runpy.run_path(script, run_name="__main__")
    except Exception as error:
        trace = error.__traceback__
        while trace and trace.tb_frame.f_code.co_filename != script:
            trace = trace.tb_next
        traceback.print_exception(type(error), error, trace)
        sys.exit(1)


def run_module(module: str, args: list[str]) -> None:
    """As `python -m MODULE` would."""
    sys.argv = [module, *args]
    sys.path.insert(0, os.getcwd())
    try:
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    except Exception as error:
        traceback.print_exception(type(error), error, None if isinstance(error, ImportError) else error.__traceback__)
        sys.exit(1)
