import pytest
from hypothesis import settings

from quantail import _core

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(params=[kernels.name for kernels in _core.available_kernels()])
def kernels(request, monkeypatch):
    """Runs a test on each instruction set that this machine has."""
    monkeypatch.setenv("QUANTAIL_ISA", request.param)
    return _core.selected_kernels()
