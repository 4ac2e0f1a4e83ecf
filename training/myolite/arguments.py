"""Checks a caller's arguments against their annotations, as the command line does its own."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from types import UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from myolite.config import suggest
from myolite.errors import MyoliteError, explained

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_NAMES: dict[object, str] = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    type(None): "None",
    os.PathLike: "a path",
    Mapping: "a dictionary",
    Sequence: "a list",
}
_ALSO: dict[object, Any] = {
    float: Real,
    int: (int, np.integer),
    bool: (int, np.bool_),
    Sequence: Iterable,
}


def public(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """All that a caller can mend raises MyoliteError, an argument of the wrong type included."""

    @functools.wraps(function)
    def checked(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        given = inspect.signature(function).bind(*args, **kwargs).arguments
        check_types(function.__name__, given, get_type_hints(function))
        with explained():
            return function(*args, **kwargs)

    return checked


def check_types(caller: str, given: Mapping[str, Any], hints: Mapping[str, Any]) -> None:
    for name, value in given.items():
        if name not in hints:
            raise MyoliteError(f"{caller} has no option '{name}'.", suggest(name, hints))
        if not _fits(value, hints[name]):
            raise MyoliteError(
                f"{caller} has no {name} {value!r:.80}.", f"Give {_wanted(hints[name])}."
            )


def _fits(value: object, hint: Any) -> bool:
    kind, members = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return any(_fits(value, member) for member in members)
    if kind is Literal:
        return isinstance(value, str) and value in members
    if kind is Sequence and isinstance(value, Sequence):
        return all(_fits(item, members[0]) for item in value)
    return kind is Any or isinstance(value, _ALSO.get(kind, kind))


def _wanted(hint: Any) -> str:
    kind, members = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return " or ".join(map(_wanted, members))
    if kind is Literal:
        return " or ".join(map(repr, members))
    return _NAMES.get(kind) or f"a {kind.__name__}"
