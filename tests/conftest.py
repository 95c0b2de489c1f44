import pytest
from hypothesis import HealthCheck, settings

# Importing it here fails the whole suite when the extension is missing.
import rmpsd._kernels  # noqa: F401

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=["c", "python"], scope="session")
def backend(request):
    return request.param
