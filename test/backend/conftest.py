"""backend.test.ts runs these, with the back end selected."""

import pytest
import torch


@pytest.fixture(autouse=True)
def two_threads():
    torch.manual_seed(80)
    torch.set_num_threads(2)


@pytest.fixture
def one_thread(two_threads):
    torch.set_num_threads(1)
