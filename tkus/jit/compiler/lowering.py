"""The LLVM instructions for each operation on the types of `argument_types`."""

import operator
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    overload_attribute,
)

from tkus.jit.arrays import prefetch
from tkus.jit.compiler.argument_types import (
    WORD_BYTES,
    HasFields,
    RecordType,
    Span,
    SpanIterator,
    Struct,
)

_WORD, _INT32, _POINTER = ir.IntType(64), ir.IntType(32), ir.IntType(8).as_pointer()
_READ, _KEEP_CLOSE, _DATA = 0, 3, 1
_FLOATS = {"float32": ir.FloatType(), "float64": ir.DoubleType()}


def _struct(builder: Any, members: list[Any], kind: Any = None) -> Any:
    value = (kind or ir.LiteralStructType([member.type for member in members]))(ir.Undefined)
    for index, member in enumerate(members):
        value = builder.insert_value(value, member, index)
    return value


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


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, record: RecordType, pointer: Any, field: str) -> Any:
    name, offset = record.fields[field]
    return _load(builder, pointer, offset, name, record.name, field)


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, field: str) -> None:
    record, (pointer, value) = signature.args[0], values
    name, offset = record.fields[field]
    _store(builder, value, pointer, offset, name, record.name, field)


@lower_getattr_generic(Struct)
def _get_member(context: Any, builder: Any, struct: Struct, words: Any, field: str) -> Any:
    def word(offset: int, kind: Any) -> Any:
        value = builder.load(_at(builder, words, offset, kind))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind, offset = struct.fields[field]
    if isinstance(kind, Struct):
        return builder.gep(words, [_WORD(offset)], inbounds=True)
    if isinstance(kind, Span):
        return _struct(builder, [word(offset, _POINTER), word(offset + WORD_BYTES, _WORD)])
    return word(offset, _WORD)


def _address(builder: Any, span: Span, value: Any, index: Any, inbounds: bool = True) -> Any:
    element = span.element
    size = element.size if isinstance(element, RecordType) else np.dtype(element).itemsize
    elements = builder.bitcast(
        builder.extract_value(value, 0), ir.ArrayType(ir.IntType(8), size).as_pointer()
    )
    return builder.bitcast(builder.gep(elements, [index], inbounds=inbounds), _POINTER)


def _checked_address(builder: Any, span: Span, value: Any, index: Any) -> Any:
    if span.checks_bounds:
        is_outside = builder.icmp_unsigned(">=", index, builder.extract_value(value, 1))
        with builder.if_then(is_outside, likely=False):
            signature = ir.FunctionType(ir.VoidType(), [])
            builder.call(builder.module.declare_intrinsic("llvm.trap", [], signature), [])
    return _address(builder, span, value, index)


def _element(builder: Any, span: Span, value: Any, index: Any) -> Any:
    pointer, element = _checked_address(builder, span, value, index), span.element
    return (
        pointer if isinstance(element, RecordType) else _load(builder, pointer, 0, element, element)
    )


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
    if isinstance(element, RecordType):
        whole = ir.VectorType(ir.IntType(8), element.size)
        copy = _tag(builder, builder.load(_at(builder, value, 0, whole), align=1), element.name)
        _tag(builder, builder.store(copy, _at(builder, pointer, 0, whole), align=1), element.name)
    else:
        _store(builder, value, pointer, 0, element, element)


@lower_builtin(operator.getitem, Span, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def least(left: Any, right: Any) -> Any:
        return builder.select(builder.icmp_signed("<", left, right), left, right)

    span, (array, bounds) = signature.args[0], values
    stop = least(builder.extract_value(bounds, 1), builder.extract_value(array, 1))
    start = least(builder.extract_value(bounds, 0), stop)
    data = _address(builder, span, array, start)
    return _struct(builder, [data, builder.sub(stop, start)])


@lower_builtin("getiter", Span)
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    with builder.goto_entry_block():  # So that a loop does not grow the stack.
        counter = builder.alloca(_WORD)
    builder.store(_WORD(0), counter)
    return _struct(builder, [values[0], counter])


@lower_builtin("iternext", SpanIterator)
def _next(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The pair of the next element and whether there is one."""
    array, counter = (builder.extract_value(values[0], member) for member in range(2))
    index, before = builder.load(counter), builder.block
    has_more = builder.icmp_signed("<", index, builder.extract_value(array, 1))
    with builder.if_then(has_more):
        found, inside = _element(builder, signature.args[0].span, array, index), builder.block
        builder.store(builder.add(index, _WORD(1), flags=["nsw"]), counter)
    element = builder.phi(found.type)
    element.add_incoming(found.type(None), before)
    element.add_incoming(found, inside)
    return _struct(builder, [element, has_more])


@lower_builtin(prefetch, Span, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [_POINTER, _INT32, _INT32, _INT32])
    function = builder.module.declare_intrinsic("llvm.prefetch", [_POINTER], kind)
    address = _address(builder, signature.args[0], values[0], values[1], inbounds=False)
    builder.call(function, [address, *map(_INT32, (_READ, _KEEP_CLOSE, _DATA))])


@cache
def declare_field(name: str) -> None:
    """Let kernels use `owner.name`, on any record or NamedTuple that has such a field."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        get = _get_field if isinstance(signature.args[0], RecordType) else _get_member
        return get(context, builder, signature.args[0], values[0], name)

    read = intrinsic(lambda typing_context, owner: (owner.field_types[name](owner), generate))

    @overload_attribute(HasFields, name, jit_options={"forceinline": True})
    def implement(owner):  # type: ignore[no-untyped-def]  # Numba wants the lambda's signature.
        return (lambda owner: read(owner)) if name in owner.field_types else None


def unpacker(arguments: Struct) -> Any:
    """A function from the address of a call's words to the tuple of its arguments."""
    unpacked = types.Tuple(list(arguments.field_types.values()))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        members = [_get_member(context, builder, arguments, values[0], n) for n in arguments.fields]
        return _struct(builder, members, context.get_value_type(unpacked))

    return intrinsic(lambda typing_context, words: (unpacked(words), generate))


@intrinsic
def as_word(typing_context: Any, result: Any) -> Any:
    """What a kernel returns, as an int. None becomes 0."""
    if result == types.none:
        return types.int64(result), lambda *_: _WORD(0)
    return types.int64(types.int64), lambda context, builder, signature, values: values[0]
