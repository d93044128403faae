"""Prepares a process for the pretended GPU. This must happen before Triton and PyTorch are imported."""

from __future__ import annotations

import importlib
import os


def prepare_environment() -> str | None:
    """Says what this Python lacks, if anything."""
    os.environ.pop("TRITON_INTERPRET", None)
    # A real GPU stays unused, so that every machine captures the same. Inductor cannot compile for a pretended one.
    os.environ.update(CUDA_VISIBLE_DEVICES="", HIP_VISIBLE_DEVICES="", TORCHDYNAMO_DISABLE="1")
    os.environ.setdefault("TRITON_DEFAULT_FP_FUSION", "1")  # Silences a warning about a stage after TTIR.
    try:
        version = importlib.import_module("triton").__version__
        if tuple(map(int, version.split(".")[:2])) < (3, 2):
            return f"it has Triton {version}"
        for name in ("numpy", "torch"):
            importlib.import_module(name)
    except ImportError as error:
        return " ".join(str(error).split())
    return None
