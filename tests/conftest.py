import _thread
import signal
import threading

import pytest
from hypothesis import HealthCheck, settings

from rmpsd import _backend

# This fails the whole suite when the extensions are missing.
_backend.select("c")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=["c", "python"], scope="session")
def backend(request):
    return request.param


@pytest.fixture
def ctrl_c():
    """Makes a progress callback that presses Ctrl-C so many seconds after its first call."""
    timer = threading.Timer(0, _thread.interrupt_main)

    def after(seconds):
        timer.interval = seconds
        return lambda _: timer.ident or timer.start()

    # A job started in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield after
    timer.cancel()
    signal.signal(signal.SIGINT, inherited)
