"""The types that kernels see in place of arrays, records and NamedTuples.

Numba's own array is seven words, and a NamedTuple of 30 is passed to each step as 210. These are
a pointer each, with a length for an array, and compile several times faster.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import typing
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, register_model, type_callable

from tkus.jit.arguments import Shape
from tkus.jit.hints import prefetch

POINTER = ir.IntType(8).as_pointer()
WORD_BYTES = 8


class Record(types.Type):
    """A pointer to one element of a record array."""

    def __init__(self, layout: dict[str, Any]) -> None:
        self.size, self.fields = layout["size"], layout["fields"]
        described = ",".join(f"{name}:{kind}" for name, (kind, _) in self.fields.items())
        super().__init__(f"Record({described};{self.size})")


class Span(types.IterableType):
    """A flat array, whose `element` is a `Record` or the name of a NumPy type."""

    def __init__(self, element: Record | str, checks_bounds: bool) -> None:
        self.element, self.checks_bounds = element, checks_bounds
        super().__init__(f"Span({element},{checks_bounds})")

    @property
    def iterator_type(self) -> "SpanIterator":
        return SpanIterator(self)


class SpanIterator(types.SimpleIteratorType):
    def __init__(self, span: Span) -> None:
        self.span = span
        super().__init__(f"iter({span})", value_type(span.element))


class Bundle(types.Type):
    """A NamedTuple: a pointer to its words."""

    def __init__(self, shapes: dict[str, Shape], checks_bounds: bool) -> None:
        self.fields: dict[str, tuple[Any, int]] = {}  # The type and the offset of each.
        self.size = 0
        for name, shape in shapes.items():
            kind = type_of(shape, checks_bounds)
            self.fields[name] = kind, self.size
            words = 2 if isinstance(kind, Span) else 1
            self.size += kind.size if isinstance(kind, Bundle) else words * WORD_BYTES
        described = ",".join(f"{name}:{kind}" for name, (kind, _) in self.fields.items())
        super().__init__(f"Bundle({hash(described)})")


def type_of(shape: Shape, checks_bounds: bool) -> Any:
    match shape:
        case ["tuple", fields]:
            return Bundle(fields, checks_bounds)
        case ["array", layout]:
            return Span(layout if isinstance(layout, str) else Record(layout), checks_bounds)
    return types.int64


def value_type(stored: Record | str) -> Any:
    if isinstance(stored, Record):
        return stored
    if stored == "bool":
        return types.boolean
    return types.float64 if stored.startswith("float") else types.int64


@register_model(Record)
@register_model(Bundle)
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


@infer_getattr
class _RecordFields(AttributeTemplate):
    key = Record

    def generic_resolve(self, record: Record, name: str) -> Any:
        return value_type(record.fields[name][0]) if name in record.fields else None


@infer_getattr
class _BundleFields(AttributeTemplate):
    key = Bundle

    def generic_resolve(self, bundle: Bundle, name: str) -> Any:
        return bundle.fields[name][0] if name in bundle.fields else None


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda span: types.int64 if isinstance(span, Span) else None


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    def signature(span: Any, index: Any) -> Any:
        if not isinstance(span, Span):
            return None
        if isinstance(index, types.SliceType):
            return None if index.has_step else typing.signature(span, span, types.slice2_type)
        return typing.signature(value_type(span.element), span, types.int64)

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
