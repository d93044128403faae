"""Asks for Triton's interpreter, launches a kernel that never ends, and then fails."""

import os

import torch
import triton
import triton.language as tl

os.environ["TRITON_INTERPRET"] = "1"


@triton.jit
def spin(lock_ptr):
    while tl.atomic_cas(lock_ptr, 0, 1) == 1:
        pass


lock = torch.ones(1, dtype=torch.int32)
os.chdir("/")
spin[(1,)](lock)
spin[(2,)](lock)
raise RuntimeError("this failure is part of the test")
