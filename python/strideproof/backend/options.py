"""The options of a launch, and the settings that come from the environment."""

from __future__ import annotations

import dataclasses
import hashlib
import os
from typing import Any

from . import NAME


@dataclasses.dataclass(frozen=True)
class Options:
    """Those of NVIDIA's and AMD's back ends are taken, so that launches need no change. Most mean nothing here."""

    num_warps: int = 4
    num_ctas: int = 1
    num_stages: int = 3
    warp_size: int = 32
    maxnreg: int | None = None
    ptx_version: int | None = None
    ptx_options: str | None = None
    ir_override: str | None = None
    enable_fp_fusion: bool = False
    enable_reflect_ftz: bool = False
    sched4reg: bool = False
    launch_cooperative_grid: bool = False
    launch_pdl: bool = False
    clc: bool = False
    min_shared_mem: int | None = None
    waves_per_eu: int = 0
    matrix_instr_nonkdim: int = 0
    kpack: int = 1
    extern_libs: Any = None
    instrumentation_mode: str = ""
    fpsan_homomorphic_casts: bool = False
    arch: str | None = None

    debug: bool = False
    sanitize_overflow: bool = True
    backend_name: str = NAME
    supported_fp8_dtypes: tuple[str, ...] = ("fp8e4b15", "fp8e4b8", "fp8e4nv", "fp8e5", "fp8e5b16")
    deprecated_fp8_dot_operand_dtypes: tuple[str, ...] = ()
    default_dot_input_precision: str = "ieee"
    allowed_dot_input_precisions: tuple[str, ...] = ("ieee", "tf32", "tf32x3", "bf16x3", "bf16x6")
    max_num_imprecise_acc_default: int = 0

    @staticmethod
    def of(given: dict[str, Any]) -> Options:
        names = {field.name for field in dataclasses.fields(Options)}
        options = Options(**{name: value for name, value in given.items() if name in names and value is not None})
        if options.num_warps <= 0 or options.num_warps & (options.num_warps - 1):
            raise AssertionError("num_warps must be a power of 2")
        return options

    def hash(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()


def target_cpu() -> str:
    """The processor to build for, by clang's name."""
    return os.environ.get("STRIDEPROOF_CPU") or "native"


def verifies() -> bool:
    return os.environ.get("STRIDEPROOF_VERIFY", "0") not in ("", "0")
