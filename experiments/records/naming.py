"""Gives different datasets different names, however they were named when they ran."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import PurePosixPath

from .schema import Data, options_text


def namer(known: Iterable[Data]) -> Callable[[Data], Data]:
    """Return a function that renames a dataset if another in `known` (oldest first) has its name.

    The name gains only what tells them apart: the folder or suffix (`a/data`), how it was read
    (`data(sheet=2011)`), or, for what a file held earlier, a hash (`data#3fa2b1`).
    """
    namesakes: dict[str, dict[tuple[str | None, str], Data]] = defaultdict(dict)
    for data in known:
        namesakes[data.name].pop(_identity(data), None)
        namesakes[data.name][_identity(data)] = data
    names = {
        (name, identity): _name(data, list(group.values()))
        for name, group in namesakes.items()
        for identity, data in group.items()
    }
    return lambda data: replace(data, name=names[data.name, _identity(data)])


def _identity(data: Data) -> tuple[str | None, str]:
    return data.source.path, data.content_key


def _name(data: Data, namesakes: list[Data]) -> str:
    place = _place(data, namesakes)
    places = {_place(other, namesakes) for other in namesakes}
    name = data.name if place is None or len(places) == 1 else _by_place(data.name, place, places)

    versions = [other for other in namesakes if _place(other, namesakes) == place]
    if data.sha256 != versions[-1].sha256:
        return f"{name}#{data.content_key[:6]}"
    readings = [other.read for other in versions if other.sha256 == data.sha256]
    own = {k: v for k, v in data.read.items() if any(read.get(k) != v for read in readings)}
    return f"{name}({options_text(own)})" if own else name


def _place(data: Data, namesakes: list[Data]) -> str | None:
    """Version 1 kept no path, so its file is taken for a later one of that name."""
    if data.source.path or data.origin != "user":
        return data.source.path
    later = [other for other in reversed(namesakes) if other.source.path]
    later.sort(key=lambda other: other.sha256 != data.sha256)
    return later[0].source.path if later else None


def _by_place(name: str, place: str, places: set[str | None]) -> str:
    """The shortest end of the path that no other has."""
    path = PurePosixPath(place)
    others = [PurePosixPath(other) for other in places - {place} if other]
    ends = (path.parts[-count:] for count in range(1, len(path.parts) + 1))
    end = next((e for e in ends if all(o.parts[-len(e) :] != e for o in others)), path.parts)
    shown = "/".join(end)
    if len(end) > 1 and all(other.suffix == path.suffix for other in others):
        shown = shown.removesuffix(path.suffix)
    return shown if name == path.stem else f"{name}({shown})"
