"""Running a Python file that may import the modules beside it."""

import ast
import contextlib
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

_BESIDE: dict[str, ModuleType] = {}
"""The modules that came from beside some file."""


@contextlib.contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Installed modules go first. One that came from beside an earlier file is never taken for this folder's."""
    earlier = {name: sys.modules.pop(name) for name, module in _BESIDE.items() if sys.modules.get(name) is module}
    before = set(sys.modules)
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        new = set(sys.modules) - before
        own = {name for name in new if "." not in name and _lies_in(folder, name)}
        _BESIDE.update({name: sys.modules[name] for name in new if name.partition(".")[0] in own})
        with contextlib.suppress(ValueError):
            del sys.path[-1 - sys.path[::-1].index(str(folder))]
        sys.modules.update({name: module for name, module in earlier.items() if name.partition(".")[0] not in new})


def _lies_in(folder: Path, name: str) -> bool:
    if not ((folder / f"{name}.py").is_file() or (folder / name).is_dir()) or sys.path.count(str(folder)) > 1:
        return False
    module = sys.modules[name]
    places = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
    return any(Path(place).parent == folder for place in places)


def modules_beside(path: Path) -> list[Path]:
    """The files beside ``path`` that its import statements name, and theirs in turn. A package counts whole."""
    folder, found, waiting = path.parent, {path}, [path]
    while waiting:
        for name in _imported(waiting.pop()) - sys.stdlib_module_names:
            files = [folder / f"{name}.py", *(folder / name).rglob("*.py")]
            waiting += [file for file in files if file not in found and file.is_file()]
            found.update(waiting)
    return sorted(found - {path})


def _imported(path: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return set()  # Loading reports the fault.
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names}
