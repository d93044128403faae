"""Each test passes, and all but the first switch the mask off."""

from unittest import mock

import kernels
import torch


def test_unpatched():
    kernels.negate(torch.ones(64, device="cuda"))


def test_attribute(monkeypatch):
    monkeypatch.setattr(kernels, "IS_MASKED", False)
    kernels.negate(torch.ones(64, device="cuda"))


def test_variable(monkeypatch):
    monkeypatch.setenv("KERNELS_MASK", "0")
    kernels.negate(torch.ones(64, device="cuda"))


def test_mock():
    with mock.patch("kernels.IS_MASKED", 0):
        kernels.negate(torch.ones(64, device="cuda"))
