"""New pickles name only public classes, so that they outlast a change of the private ones."""

import importlib
import io
import pickle
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
import stored

import rmpsd
from rmpsd import distributed, files, hardness

DATA = Path(__file__).parent / "data"
MODULES = rmpsd, files, hardness, distributed


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("rmpsd"):
            assert "._" not in module, f"{module}.{name}"
            assert name in importlib.import_module(module).__all__, f"{module}.{name}"
        return super().find_class(module, name)


def used(thing):
    """With everything that it builds on request, which a pickle could otherwise carry along."""
    for name in dir(type(thing)):
        getattr(thing, name, None)
    repr(thing)
    return thing


def test_new_pickles_name_only_public_paths(tmp_path):
    old = [pickle.loads(path.read_bytes()) for path in sorted((DATA / "pickles-v1").iterdir())]
    old = [thing for thing in old if not isinstance(thing, files.ReadingNotice)]  # which is retired
    market = rmpsd.Market([3], [1], [2], eligible=rmpsd.Rule.among(["a"], [None]))
    posted = rmpsd.simulate(market, [5.0], runs=2), rmpsd.rate_card(market, ["a"], [1], time_limit=0.05)
    things = [*old, *stored.things(tmp_path), *stored.ruled_things(tmp_path), *market.eligible, *posted]
    for thing in things:
        again = PublicOnly(io.BytesIO(pickle.dumps(used(thing)))).load()
        assert type(again) is type(thing)
    exported = [getattr(module, name) for module in MODULES for name in module.__all__]
    classes = {kind for kind in exported if isinstance(kind, type)}
    assert all("._" not in kind.__module__ for kind in classes)
    assert {kind for kind in classes if not issubclass(kind, BaseException)} <= set(map(type, things))


@pytest.mark.parametrize("module", [rmpsd, files])
def test_a_package_shows_only_its_documented_names(module):
    shown = {
        name for name, held in vars(module).items() if name[0] != "_" and not isinstance(held, ModuleType)
    }
    assert shown <= set(module.__all__)


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_a_report_comes_back_whole(protocol):
    market = rmpsd.Market([20, 10], [1, 1], [3, 2], items=["x", "y"], counts=[1, 2], reserves=[0, 25])
    report = rmpsd.check(market, [0, 1, -1], [50, 20, np.inf])
    again = pickle.loads(pickle.dumps(report, protocol))
    assert (str(again), again.largest_envy) == (str(report), 10)
    assert [(v.kind, v.bundle) for v in again.violations] == [("reserve", ("y#1",)), ("envy", ("y#1",))]
