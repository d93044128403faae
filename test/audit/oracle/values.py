"""The interpreter's values, with what the oracle adds to them."""

import sys

import numpy as np
from kernels import FILE
from triton.runtime.interpreter import TensorHandle


class Value(TensorHandle):
    """
    `marks` are those of traces.py, and `buffer` is what a pointer points into. A literal has its size in `constant`,
    and a sum or product with literals has theirs in `chain`.
    """

    def __init__(self, data, dtype, marks=None, buffer=None):
        self.data, self.dtype, self.attr, self.marks, self.buffer = data, dtype, {}, marks, buffer


# What a handle that Triton's own methods made has in place of these.
TensorHandle.marks = TensorHandle.buffer = TensorHandle.constant = TensorHandle.chain = None


def exact(value):
    return value.data.astype(np.int8).astype(object) if value.data.dtype == bool else value.data.astype(object)


def marks_of(value):
    return np.zeros(value.data.shape, object) if value.marks is None else value.marks


def lanes_of(value):
    return [0] * value.data.size if value.marks is None else value.marks.ravel().tolist()


def current_line():
    frame = sys._getframe(2)
    while frame.f_code.co_filename != FILE:
        frame = frame.f_back
    return frame.f_lineno
