"""Lets a user's own policy.py, radio.py and so on live beside our packages of the same names.

Python has one module for each name, and looks in the script's folder first. Here our package
takes the name. Where the user has a namesake, the package also answers for that file: code other
than ours gets whatever the file defines. The file is run only when it is asked for such a name.
"""

import symtable
import sys
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGES = ("calibration", "mac", "phy", "policy", "radio")

_ROOT = Path(__file__).parents[1]
_INSIDERS = {*PACKAGES, "specshare", "specshare_core", "importlib", "_frozen_importlib"}


class _Namesake:
    """The user's file, and its module once that has been run."""

    def __init__(self, spec: ModuleSpec, module: ModuleType | None = None) -> None:
        self.spec, self._module = spec, module

    @cached_property
    def names(self) -> set[str]:
        try:
            source: Any = Path(self.spec.origin or "").read_bytes()
            symbols = symtable.symtable(source, self.spec.name, "exec").get_symbols()
        except (OSError, SyntaxError, ValueError):
            return set()
        bound = (each.get_name() for each in symbols if each.is_assigned() or each.is_imported())
        return {name for name in bound if not name.startswith("__")}

    @property
    def has_run(self) -> bool:
        return self._module is not None

    @property
    def module(self) -> ModuleType:
        if self._module is None:
            assert self.spec.loader is not None
            self._module = module_from_spec(self.spec)
            try:
                self.spec.loader.exec_module(self._module)
            except BaseException:
                self._module = None
                raise
        return self._module


_namesakes: dict[str, _Namesake] = {}


class _SharedPackage(ModuleType):
    """One of our packages, where the user has a namesake."""

    def __getattribute__(self, name: str) -> Any:
        namesake = _namesakes[super().__getattribute__("__name__")]
        if name == "__all__" and _asked_from_outside():
            return [each for each in namesake.names if hasattr(namesake.module, each)]
        is_theirs = name in namesake.names or (name == "__file__" and namesake.has_run)
        if is_theirs and _asked_from_outside():  # `inspect` finds a class's source by `__file__`
            return getattr(namesake.module, name)
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        namesake = _namesakes[self.__name__]
        if name in namesake.names and _asked_from_outside():
            setattr(namesake.module, name, value)
        else:
            super().__setattr__(name, value)


def _asked_from_outside() -> bool:
    asker = sys._getframe(2).f_globals
    if any(asker.get("__file__") == each.spec.origin for each in _namesakes.values()):
        return True
    return str(asker.get("__name__")).partition(".")[0] not in _INSIDERS


class _SharingLoader(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _SharedPackage(spec.name)


class _OursFirst:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        ours = PathFinder.find_spec(name, [str(_ROOT)]) if name in PACKAGES else None
        if ours is None or ours.origin is None or ours.submodule_search_locations is None:
            return None
        if _is_a_namesake(first := PathFinder.find_spec(name)):
            assert first is not None
            _namesakes.setdefault(name, _Namesake(first))
        if name in _namesakes:
            ours.loader = _SharingLoader(name, ours.origin)
            ours.submodule_search_locations += (
                _namesakes[name].spec.submodule_search_locations or ()
            )
        return ours


def _is_a_namesake(spec: ModuleSpec | None) -> bool:
    """Neither a mere folder, nor our package in this or another copy of specshare."""
    if spec is None or spec.origin is None:
        return False
    file = Path(spec.origin)
    return file.name != "__init__.py" or not (file.parents[1] / "specshare_core").is_dir()


def put_ours_first() -> None:
    """From now on, and in place of any namesake that the user has already imported."""
    sys.meta_path.insert(0, _OursFirst)
    for name in PACKAGES:
        if _is_a_namesake(spec := getattr(sys.modules.get(name), "__spec__", None)):
            assert spec is not None
            _namesakes[name] = _Namesake(spec, sys.modules.pop(name))
    for name in list(_namesakes):  # an import that is under way expects to find its name
        import_module(name)
