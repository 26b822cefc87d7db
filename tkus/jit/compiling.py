from tkus.jit import Array, Records, arena, enlarged, inlined, kernel, record, records, step, zeros

__all__ = [
    "Array",
    "Records",
    "arena",
    "enlarged",
    "inlined",
    "kernel",
    "record",
    "records",
    "step",
    "zeros",
]


@inlined
def u32(value: int) -> int:
    return value + 0


i64 = u32


def has_compiled() -> bool:
    return False
