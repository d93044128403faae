import kernels
import pytest
import torch

assert kernels.HAS_GPU


@pytest.fixture
def ones():
    return torch.ones(128, device="cuda")


@pytest.fixture
def twos(ones):
    return kernels.double(ones)


@pytest.fixture(autouse=True)
def own_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(kernels, "FOLDER", str(tmp_path), raising=False)
    monkeypatch.setenv("NAME_OF_THE_TEST", tmp_path.name)
