"""Imports run one way. Those inside functions and those for type checking count too."""

import ast
import graphlib
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ROOMS = [
    *("errors", "runtime", "native", "model", "io", "guidance", "tracing", "engines", "bounds", "local_search"),
    *("registry", "search", "learning"),
    *("api", "policies", "timing", "plots", "", "testing", "batch", "cli", "commands", "__main__"),
]
"""Each may import those before it. The empty name is the package itself."""
PUBLIC = {f"dpframe.{name}" for name in ("commands", "io", "native", "plots", "policies", "testing", "timing")}
"""The modules that plugins may import, besides each package itself."""


def modules():
    for top in (ROOT / "src", *(ROOT / "plugins").iterdir()):
        for path in top.rglob("*.py"):
            yield ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__"), path


def imports():
    """Each of our modules, with those of ours that it imports."""
    paths, found = dict(modules()), {}
    for module, path in paths.items():
        names = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                names |= {name if name in paths else node.module for name in inner}
        found[module] = names & paths.keys()
    return found


def room(module):
    return ROOMS.index("".join(module.split(".")[1:2]))


def test_there_is_no_circle():
    graph = imports()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph) > 100


def test_a_room_imports_only_those_before_it_and_no_plugin():
    core = {module: names for module, names in imports().items() if not module.startswith("dpframe_")}
    wrong = [(a, b) for a, names in core.items() for b in names if b.startswith("dpframe_") or room(b) > room(a)]
    assert wrong == []


def test_plugins_take_only_public_names_from_the_core_and_each_other():
    taken = set()
    for module, path in modules():
        if not module.startswith("dpframe_"):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                source = getattr(node, "module", None)
                pairs = [(source, alias.name) if source else (alias.name, None) for alias in node.names]
                own = module.split(".")[0]
                taken |= {pair for pair in pairs if pair[0].startswith("dpframe") and pair[0].split(".")[0] != own}
    sources = {source for source, _ in taken if "." not in source or source in PUBLIC}
    public = {(source, name) for source in sources for name in [None, *import_module(source).__all__]}
    public |= {tuple(module.split(".")) for module in PUBLIC}
    assert ("dpframe_cvrp", "FleetProblem") in taken
    assert taken - public == set()
