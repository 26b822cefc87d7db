"""The types that kernels see in place of arrays, records and NamedTuples.

Numba's own array is seven words, and a NamedTuple of 30 is passed to each step as 210. These are
a pointer each, with a length for an array, and compile several times faster.
"""

import operator
from typing import Any

from numba import types
from numba.extending import models, register_model, type_callable

from tkus.jit.arguments import ArgumentType
from tkus.jit.arrays import prefetch

WORD_BYTES = 8
FIELD_NAMES: set[str] = set()
"""Of every record and NamedTuple that has been given a type."""


class HasFields(types.Type):
    """A pointer to `size` bytes. `fields` has the stored type and the offset of each field."""

    def __init__(self, name: str, fields: dict[str, tuple[Any, int]], size: int) -> None:
        self.fields, self.size = fields, size
        self.field_types = {field: value_type(kind) for field, (kind, _) in fields.items()}
        FIELD_NAMES.update(fields)
        super().__init__(name)


class RecordType(HasFields):
    """One element of a record array."""


class Struct(HasFields):
    """The words of a NamedTuple."""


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


def type_of(argument: ArgumentType, checks_bounds: bool) -> Any:
    match argument:
        case ["tuple", members]:
            fields, size = {}, 0
            for name, member in members.items():
                kind = type_of(member, checks_bounds)
                fields[name] = kind, size
                words = 2 if isinstance(kind, Span) else 1
                size += kind.size if isinstance(kind, Struct) else words * WORD_BYTES
            return Struct(f"Struct({hash(str(fields))})", fields, size)
        case ["array", {"fields": fields, "size": size}]:
            described = ",".join(f"{name}:{kind}" for name, (kind, _) in fields.items())
            return Span(RecordType(f"Record({described};{size})", fields, size), checks_bounds)
        case ["array", element]:
            return Span(element, checks_bounds)
    return types.int64


def value_type(stored: Any) -> Any:
    """The type that a kernel gets when it reads an element or a field."""
    if not isinstance(stored, str):
        return stored
    if stored == "bool":
        return types.boolean
    return types.float64 if stored.startswith("float") else types.int64


register_model(RecordType)(models.OpaqueModel)
register_model(Struct)(models.OpaqueModel)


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
