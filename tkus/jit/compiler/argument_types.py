"""The types that kernels see in place of arrays, records and NamedTuples.

Numba's own array is seven words, and a NamedTuple of 30 is passed to each step as 210. These are
a pointer each, with a length for an array, and compile several times faster.
"""

import operator
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model, type_callable

from tkus.jit.arguments import ArgumentType
from tkus.jit.arrays import prefetch

POINTER = ir.IntType(8).as_pointer()
WORD_BYTES = 8


class HasFields(types.Type):
    """A pointer to something with named fields."""

    field_types: dict[str, Any]


class RecordType(HasFields):
    """A pointer to one element of a record array."""

    def __init__(self, layout: dict[str, Any]) -> None:
        self.size, self.fields = layout["size"], layout["fields"]
        self.field_types = {name: value_type(kind) for name, (kind, _) in self.fields.items()}
        described = ",".join(f"{name}:{kind}" for name, (kind, _) in self.fields.items())
        super().__init__(f"Record({described};{self.size})")


class Span(types.IterableType):
    """A flat array, whose `element` is a `RecordType` or the name of a NumPy type."""

    def __init__(self, element: RecordType | str, checks_bounds: bool) -> None:
        self.element, self.checks_bounds = element, checks_bounds
        super().__init__(f"Span({element},{checks_bounds})")

    @property
    def iterator_type(self) -> "SpanIterator":
        return SpanIterator(self)


class SpanIterator(types.SimpleIteratorType):
    def __init__(self, span: Span) -> None:
        self.span = span
        super().__init__(f"iter({span})", value_type(span.element))


class Struct(HasFields):
    """A NamedTuple: a pointer to its words."""

    def __init__(self, members: dict[str, ArgumentType], checks_bounds: bool) -> None:
        self.fields: dict[str, tuple[Any, int]] = {}  # The type and the offset of each.
        self.size = 0
        for name, member in members.items():
            kind = type_of(member, checks_bounds)
            self.fields[name] = kind, self.size
            words = 2 if isinstance(kind, Span) else 1
            self.size += kind.size if isinstance(kind, Struct) else words * WORD_BYTES
        self.field_types = {name: kind for name, (kind, _) in self.fields.items()}
        described = ",".join(f"{name}:{kind}" for name, (kind, _) in self.fields.items())
        super().__init__(f"Struct({hash(described)})")


def type_of(argument: ArgumentType, checks_bounds: bool) -> Any:
    match argument:
        case ["tuple", fields]:
            return Struct(fields, checks_bounds)
        case ["array", layout]:
            return Span(layout if isinstance(layout, str) else RecordType(layout), checks_bounds)
    return types.int64


def field_names(kind: Any) -> Iterator[str]:
    """Of all the records and NamedTuples within a type."""
    if isinstance(kind, Span):
        yield from field_names(kind.element)
    elif isinstance(kind, HasFields):
        for name, inner in kind.field_types.items():
            yield name
            yield from field_names(inner)


def value_type(stored: RecordType | str) -> Any:
    """The type that a kernel gets when it reads an element or a field."""
    if isinstance(stored, RecordType):
        return stored
    if stored == "bool":
        return types.boolean
    return types.float64 if stored.startswith("float") else types.int64


@register_model(RecordType)
@register_model(Struct)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, POINTER)


@register_model(Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, kind: Span) -> None:
        super().__init__(manager, kind, [("data", types.voidptr), ("length", types.int64)])


@register_model(SpanIterator)
class _SpanIteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: SpanIterator) -> None:
        index = types.EphemeralPointer(types.int64)
        super().__init__(manager, kind, [("span", kind.span), ("index", index)])


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda span: types.int64 if isinstance(span, Span) else None


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    def signature(span: Any, index: Any) -> Any:
        if not isinstance(span, Span):
            return None
        if isinstance(index, types.SliceType):
            return None if index.has_step else span(span, types.slice2_type)
        return value_type(span.element)(span, types.int64)

    return signature


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    def signature(span: Any, index: Any, value: Any) -> Any:
        if isinstance(span, Span):
            return types.void(span, types.int64, value_type(span.element))
        return None

    return signature


@type_callable(prefetch)
def _type_prefetch(context: Any) -> Any:
    return lambda span, index: types.void(span, types.int64)
