import pytest

from pydispatch_core.kernels import vector


@pytest.fixture(params=vector.available())
def kernels(request):
    """Run the test once on each kernel set that this processor has."""
    before = vector.in_use()
    vector.use(request.param)
    yield request.param
    vector.use(before)
