import unittest

import kernels
import pytest
import torch

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")


def compare(x):
    torch.testing.assert_close(kernels.double(x), 2 * x)


@pytest.mark.parametrize("blocks", range(1, 13))
def test_double(blocks):
    compare(torch.randn(64 * blocks, device="cuda"))


def test_fixtures(twos):
    assert kernels.double(twos).sum() == 512


@pytest.mark.parametrize("shape", [(8, 8), (3, 5), (1, 7), (4, 4), (9, 9), (1, 1)])
def test_layer(shape):
    x = torch.randn(shape, device="cuda")
    assert torch.equal(kernels.Negation()(x), -x)


class TestOldStyle(unittest.TestCase):
    def check(self, x):
        self.assertTrue(torch.equal(kernels.double(x), 2 * x))

    def test_double(self):
        self.check(torch.randn(192, device="cuda"))
