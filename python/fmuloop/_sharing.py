"""Finds the state that a controller would share with its copies.

`copy.deepcopy` copies objects, but not functions, classes or modules. Whatever those lead to is
shared. Installed libraries are trusted, and the user's own code is read.
"""

from __future__ import annotations

import dis
import enum
import gc
import logging
import numbers
import sys
import sysconfig
from collections.abc import Iterator
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType, NoneType
from typing import Any

import numpy as np

_FIXED: tuple[type, ...] = (NoneType, numbers.Number, str, bytes, enum.Enum, logging.Logger)
# NumPy's functions are of a type of their own in later versions.
_FIXED += (np.generic, np.dtype, np.ufunc, *{type(np.clip)} - {FunctionType})
# A larger array is a table to look things up in, and would cost too much to watch.
_MAX_WATCHED = 10_000


class Sharing:
    """What one controller reaches outside itself."""

    culprit: str | None
    """The name of the first such thing that may change, unless there is none."""

    def __init__(self, controller: object) -> None:
        self.culprit = None
        self._arrays: list[np.ndarray[Any, Any]] = []
        self._classes: list[type] = []
        self._seen: set[int] = set()
        own, pending = set(), [controller]
        while pending:
            item = pending.pop()
            if isinstance(item, FunctionType | BuiltinFunctionType | type):
                self._visit(item, item.__name__)
            elif id(item) not in own and not isinstance(item, (ModuleType, *_FIXED)):
                own.add(id(item))
                pending += gc.get_referents(item)

    def snapshot(self) -> list[object]:
        """Of the arrays and class attributes, which may be constants as well as state."""
        attributes = [list(map(id, vars(owner).values())) for owner in self._classes]
        return [*attributes, *(array.tobytes() for array in self._arrays)]

    def _visit(self, item: object, name: str, used: frozenset[str] = frozenset()) -> None:
        """`used` has the attributes that the code at hand may take from a module."""
        if isinstance(item, ModuleType):
            if not _is_installed(getattr(item, "__file__", None)):
                for key in used & vars(item).keys():
                    self._visit(vars(item)[key], f"{name}.{key}", used - {key})
        elif isinstance(item, _FIXED) or id(item) in self._seen:
            pass
        elif isinstance(item, BuiltinFunctionType):
            self._visit(item.__self__, name)
        elif isinstance(item, tuple | frozenset):
            for part in item:
                self._visit(part, name, used)
        else:
            self._seen.add(id(item))
            if isinstance(item, np.ndarray):
                self._arrays += [item] if item.size <= _MAX_WATCHED else []
            elif isinstance(item, FunctionType):
                self._visit_function(item)
            elif isinstance(item, type):
                self._visit_class(item)
            else:
                self.culprit = self.culprit or name

    def _visit_function(self, function: FunctionType) -> None:
        code = function.__code__
        if _is_installed(code.co_filename):
            # Such as the wrapper of a decorator.
            self._visit(getattr(function, "__wrapped__", None), function.__name__)
            return
        steps = list(_instructions(code))
        used = frozenset(step.argval for step in steps if isinstance(step.argval, str))
        outer = {**vars(function), **(function.__kwdefaults__ or {})}
        outer["a default argument"] = function.__defaults__
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            outer[name] = next(iter(gc.get_referents(cell)), None)
        for step in steps:
            is_nonlocal = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
            if is_nonlocal or step.opname == "STORE_GLOBAL":
                self.culprit = self.culprit or step.argval
            elif step.opname == "LOAD_GLOBAL":
                outer[step.argval] = function.__globals__.get(step.argval)
        for name, item in outer.items():
            if item is function and any(step.opname == "STORE_ATTR" for step in steps):
                self.culprit = self.culprit or name
            self._visit(item, name, used)

    def _visit_class(self, owner: type) -> None:
        module = sys.modules.get(owner.__module__)
        if (
            owner.__module__ != "__main__"
            and module
            and _is_installed(vars(module).get("__file__"))
        ):
            return
        self._classes.append(owner)
        for base in owner.__bases__:
            self._visit(base, base.__name__)
        for name, item in vars(owner).items():
            code = item.fget if isinstance(item, property) else getattr(item, "__func__", item)
            is_pythons = name.startswith(("__", "_abc_", "_field")) and name != "__call__"
            if not is_pythons and (isinstance(code, FunctionType) or not hasattr(code, "__get__")):
                self._visit(code, f"{owner.__name__}.{name}")


def _is_installed(file: str | None) -> bool:
    return (
        file is None
        or file.startswith((sysconfig.get_path("stdlib"), "<frozen"))
        or "site-packages" in file
        or "dist-packages" in file
    )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)
