"""The LLVM instructions for each operation on the types of `argument_types`."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, lower_getattr_generic, lower_setattr_generic

from tkus.jit.compiler.argument_types import POINTER, WORD_BYTES, Bundle, Record, Span, SpanIterator
from tkus.jit.hints import prefetch

_WORD, _INT32 = ir.IntType(64), ir.IntType(32)
_READ, _KEEP_CLOSE, _DATA = 0, 3, 1
_FLOATS = {"float32": ir.FloatType(), "float64": ir.DoubleType()}


def trap_if(builder: Any, condition: Any) -> None:
    with builder.if_then(condition, likely=False):
        signature = ir.FunctionType(ir.VoidType(), [])
        builder.call(builder.module.declare_intrinsic("llvm.trap", [], signature), [])


def _tag(builder: Any, access: Any, *path: object) -> Any:
    """Tell LLVM that accesses overlap only if one's path starts with the other's.

    So a store to one field leaves the other fields, and other arrays, in their registers.
    """
    node = builder.module.add_metadata(["tkus"])
    for depth in range(len(path)):
        node = builder.module.add_metadata([str(path[: depth + 1]), node, _WORD(0)])
    access.set_metadata("tbaa", builder.module.add_metadata([node, node, _WORD(0)]))
    return access


def _at(builder: Any, pointer: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [_WORD(offset)], inbounds=True), kind.as_pointer())


def _stored_type(name: str) -> Any:
    return _FLOATS.get(name) or ir.IntType(8 * np.dtype(name).itemsize)


def _load(builder: Any, pointer: Any, offset: int, name: str, *path: object) -> Any:
    value = _tag(builder, builder.load(_at(builder, pointer, offset, _stored_type(name))), *path)
    if name == "bool":
        return builder.trunc(value, ir.IntType(1))
    if name in _FLOATS:
        return builder.fpext(value, ir.DoubleType())
    return builder.zext(value, _WORD) if name.startswith("u") else builder.sext(value, _WORD)


def _store(builder: Any, value: Any, pointer: Any, offset: int, name: str, *path: object) -> None:
    kind = _stored_type(name)
    narrow = (
        builder.fptrunc if name in _FLOATS else builder.zext if name == "bool" else builder.trunc
    )
    _tag(builder, builder.store(narrow(value, kind), _at(builder, pointer, offset, kind)), *path)


@lower_getattr_generic(Record)
def _get_field(context: Any, builder: Any, record: Record, pointer: Any, field: str) -> Any:
    name, offset = record.fields[field]
    return _load(builder, pointer, offset, name, record.name, field)


@lower_setattr_generic(Record)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, field: str) -> None:
    record, (pointer, value) = signature.args[0], values
    name, offset = record.fields[field]
    _store(builder, value, pointer, offset, name, record.name, field)


@lower_getattr_generic(Bundle)
def get_member(context: Any, builder: Any, bundle: Bundle, words: Any, field: str) -> Any:
    def word(offset: int, kind: Any) -> Any:
        value = builder.load(_at(builder, words, offset, kind))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind, offset = bundle.fields[field]
    if isinstance(kind, Bundle):
        return builder.gep(words, [_WORD(offset)], inbounds=True)
    if isinstance(kind, Span):
        return cgutils.pack_struct(
            builder, [word(offset, POINTER), word(offset + WORD_BYTES, _WORD)]
        )
    return word(offset, _WORD)


def _address(builder: Any, span: Span, value: Any, index: Any, inbounds: bool = True) -> Any:
    element = span.element
    size = element.size if isinstance(element, Record) else np.dtype(element).itemsize
    elements = builder.bitcast(
        builder.extract_value(value, 0), ir.ArrayType(ir.IntType(8), size).as_pointer()
    )
    return builder.bitcast(builder.gep(elements, [index], inbounds=inbounds), POINTER)


def _checked_address(builder: Any, span: Span, value: Any, index: Any) -> Any:
    if span.checks_bounds:
        trap_if(builder, builder.icmp_unsigned(">=", index, builder.extract_value(value, 1)))
    return _address(builder, span, value, index)


def _element(builder: Any, span: Span, value: Any, index: Any) -> Any:
    pointer, element = _checked_address(builder, span, value, index), span.element
    return pointer if isinstance(element, Record) else _load(builder, pointer, 0, element, element)


@lower_builtin(len, Span)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@lower_builtin(operator.getitem, Span, types.Integer)
def _get_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _element(builder, signature.args[0], *values)


@lower_builtin(operator.setitem, Span, types.Integer, types.Any)
def _set_element(context: Any, builder: Any, signature: Any, values: Any) -> None:
    span, (array, index, value) = signature.args[0], values
    pointer, element = _checked_address(builder, span, array, index), span.element
    if isinstance(element, Record):
        whole = ir.VectorType(ir.IntType(8), element.size)
        copy = _tag(builder, builder.load(_at(builder, value, 0, whole), align=1), element.name)
        _tag(builder, builder.store(copy, _at(builder, pointer, 0, whole), align=1), element.name)
    else:
        _store(builder, value, pointer, 0, element, element)


@lower_builtin(operator.getitem, Span, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def least(left: Any, right: Any) -> Any:
        return builder.select(builder.icmp_signed("<", left, right), left, right)

    (span, kind), array = signature.args, values[0]
    bounds = context.make_helper(builder, kind, values[1])
    stop = least(bounds.stop, builder.extract_value(array, 1))
    start = least(bounds.start, stop)
    data = _address(builder, span, array, start)
    return cgutils.pack_struct(builder, [data, builder.sub(stop, start)])


@lower_builtin("getiter", Span)
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return cgutils.pack_struct(builder, [values[0], cgutils.alloca_once_value(builder, _WORD(0))])


@lower_builtin("iternext", SpanIterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    array, counter = (builder.extract_value(values[0], member) for member in range(2))
    index = builder.load(counter)
    has_more = builder.icmp_signed("<", index, builder.extract_value(array, 1))
    result.set_valid(has_more)
    with builder.if_then(has_more):
        result.yield_(_element(builder, signature.args[0].span, array, index))
        builder.store(builder.add(index, _WORD(1), flags=["nsw"]), counter)


@lower_builtin(prefetch, Span, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [POINTER, _INT32, _INT32, _INT32])
    function = builder.module.declare_intrinsic("llvm.prefetch", [POINTER], kind)
    address = _address(builder, signature.args[0], values[0], values[1], inbounds=False)
    builder.call(function, [address, *map(_INT32, (_READ, _KEEP_CLOSE, _DATA))])
    return context.get_dummy_value()
