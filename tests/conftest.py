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


@pytest.fixture
def as_if_large(monkeypatch):
    """Makes the search treat any market as a large one: with shortlists, open rows, smoothing and flows."""
    for name, value in {
        "auctions._FEW_CELLS": 0,
        "auctions._FILLING_CELLS": 0,
        "passes._WIDTHS": (0, 1),
        "passes._PART_CELLS": 200,
        "reduced._FILLED_CELLS": (0, 0),
        "reduced.DENSE_SHARE": 0.8,
        "search._FEW_CELLS": 0,
        "search._SHORT_ROWS": 0,
        "virtual_values._LEAST_CELLS": 0,
        "virtual_values._SAMPLE_CELLS": 1,
        "virtual_values._SAMPLE_LOTS": 2,
        "virtual_values._STEPS": (1, 30),
    }.items():
        monkeypatch.setattr(f"rmpsd._solvers.unrelated.{name}", value)


@pytest.fixture
def openings_only(monkeypatch):
    """Ends the search after its first deals, which takes no clock."""
    for stage in "_refinements", "_tasks":
        monkeypatch.setattr(f"rmpsd._solvers.unrelated.search.Search.{stage}", lambda _: ())
    monkeypatch.setattr("rmpsd._solvers.unrelated.milp.solve", lambda *_: None)
