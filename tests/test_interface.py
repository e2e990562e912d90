"""Every name, argument and flag of the first release keeps working."""

import inspect
import json
import pkgutil
import re
import subprocess
import sys

import pytest

import srlib
from srlib._show.cli import _parser
from tools.notebooks import ROOT

RELEASED = json.loads((ROOT / "tests" / "released_api.json").read_text("utf-8"))
# With no lag the rows are still taken as broods, but the reader can now tell that from a lag of 0.
SAME_MEANING = {("srlib.read", "lag"): "None"}


@pytest.mark.parametrize("name", [n for n in RELEASED["names"] if ".pymc." not in n])
def test_a_released_name_takes_its_released_arguments(name):
    owner, _, last = name.rpartition(".")
    holder = pkgutil.resolve_name(owner)
    assert hasattr(holder, last) or last in getattr(holder, "__dataclass_fields__", ())
    if (before := RELEASED["names"][name]) is None:
        return
    now = dict(inspect.signature(getattr(holder, last)).parameters)
    now.pop("self", None)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in now.values())
    for place, (argument, kind, default) in enumerate(before):
        if kind == "KEYWORD_ONLY" and argument not in now:
            assert takes_any, argument
            continue
        assert now[argument].kind.name == kind
        assert kind != "POSITIONAL_OR_KEYWORD" or list(now).index(argument) == place
        if default is not None:
            assert repr(now[argument].default) == SAME_MEANING.get((name, argument), default)
    new = [p for key, p in now.items() if key not in [one[0] for one in before]]
    assert not [p for p in new if p.default is p.empty and p.kind is not p.VAR_KEYWORD]


def test_every_released_flag_is_still_there():
    commands = _parser()._subparsers._group_actions[0].choices
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(commands[command]._option_string_actions)


def test_the_api_page_has_every_public_name_and_no_private_module():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert not re.findall(r"srlib\._\w+", page)
    names = [f"srlib.{name}" for name in srlib.__all__]
    names += [f"srlib.results.{name}" for name in srlib.results.__all__]
    assert not [name for name in names if not re.search(rf"{name}\b", page)]


def test_the_root_of_the_library_holds_only_public_modules():
    assert not [path for path in (ROOT / "srlib").glob("_*.py") if path.stem[1] != "_"]


@pytest.mark.parametrize("module", ["book", "gp", "plot", "population", "results"])
def test_a_public_module_needs_no_import_of_its_own(module):
    subprocess.run([sys.executable, "-c", f"import srlib; srlib.{module}.__all__"], check=True)
