import inspect
import subprocess
import sys

import pytest

import rmpsd
from rmpsd import reference
from rmpsd._backend import Kernels, select

MARKET = rmpsd.Market([20, 10], [1, 2], [3, 2, 1])


def python(code):
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True)
    return done.stdout, done.stderr


def test_the_default_is_compiled_and_the_environment_can_choose(monkeypatch):
    monkeypatch.delenv("RMPSD_BACKEND", raising=False)
    assert rmpsd.solve(MARKET).backend == "c"
    monkeypatch.setenv("RMPSD_BACKEND", "python")
    assert (rmpsd.solve(MARKET).backend, rmpsd.solve(MARKET, backend="c").backend) == ("python", "c")
    monkeypatch.setenv("RMPSD_BACKEND", "rust")
    with pytest.raises(rmpsd.InputError, match="RMPSD_BACKEND"):
        rmpsd.solve(MARKET)


def test_without_the_extension_it_warns_once_and_works():
    out, err = python("""
import sys, warnings
sys.modules["rmpsd._kernels.related.solver"] = None
warnings.simplefilter("always")
import rmpsd
market = rmpsd.Market([20, 10], [1, 2], [3, 2, 1])
print(rmpsd.solve(market).revenue, rmpsd.solve(market).backend)
try:
    rmpsd.solve(market, backend="c")
except rmpsd.BackendError:
    print("refused")
""")
    assert out.split() == ["75.0", "python", "refused"]
    assert err.count("FallbackWarning") == 1
    assert "rmpsd._kernels.related.solver" in err


def test_importing_and_solving_load_nothing_heavy():
    out, _ = python("import rmpsd, sys; rmpsd.solve(rmpsd.Market([2], [1], [3])); print(*sys.modules)")
    assert not {"highspy", "pandas", "rich", "matplotlib", "xlsxwriter", "pyarrow", "dask"} & set(out.split())


@pytest.mark.parametrize("name", sorted(set(vars(select("c"))) - {"NAME"}))
def test_every_kernel_has_a_twin_of_the_same_signature(name):
    calls = [call for call in dir(Kernels.__annotations__[name]) if not call.startswith("_")]
    assert calls
    for call in calls:
        kernel, twin = (getattr(getattr(select(backend), name), call) for backend in ("c", "python"))
        assert list(inspect.signature(kernel).parameters) == list(inspect.signature(twin).parameters)


def test_cross_check_catches_a_wrong_twin(monkeypatch):
    assert "agree" in str(rmpsd.cross_check(MARKET))
    monkeypatch.setattr(reference.related, "solve", lambda *_: ([0, 1, 1], [50, 25, 5], 80, 80))
    report = rmpsd.cross_check(MARKET)
    assert not report.agree
    assert "not envy-free" in str(report)
