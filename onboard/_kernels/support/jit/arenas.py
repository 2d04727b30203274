"""An arena, as kernels see it: one pointer, whose attributes are read from the header."""

from typing import Any

from numba import types
from numba.core.errors import TypingError
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from onboard._kernels.support.arena import Arena, fields
from onboard._kernels.support.jit.tables import WORD, TableType, make_table, tag, unbox_table


class ArenaType(types.Type):
    """The axes in `lengths` are constants, and so are the numbers that have their names."""

    def __init__(self, schema: type[Arena], lengths: tuple[tuple[str, int], ...] = ()) -> None:
        self.schema, self.lengths = schema, dict(lengths)
        super().__init__("_".join([schema.__name__, *(str(length) for _, length in lengths)]))

    def field_type(self, name: str) -> Any:
        field = fields(self.schema)[name]
        number = types.int64 if field.integer else types.float64
        return TableType(number, len(field.axes), name) if field.axes else number

    def can_convert_to(self, typing_context: Any, other: Any) -> Any:
        return types.Conversion.safe if other == ArenaType(self.schema) else None


register_model(ArenaType)(models.OpaqueModel)


@lower_cast(ArenaType, ArenaType)
def _forget_lengths(context: Any, builder: Any, given: Any, wanted: Any, base: Any) -> Any:
    return base


@unbox(ArenaType)
def _unbox(kind: ArenaType, block: Any, unboxing: Any) -> Any:
    table = unbox_table(TableType(types.uint8, 1, output=True), block, unboxing)
    return NativeValue(unboxing.builder.extract_value(table.value, 0), is_error=table.is_error)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = ArenaType

    def generic_resolve(self, arena: ArenaType, name: str) -> Any:
        return arena.field_type(name) if name in fields(arena.schema) else None


def _address(builder: Any, base: Any, word: int, number: Any) -> Any:
    words = builder.bitcast(base, WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [WORD(word)], inbounds=True), number.as_pointer())


def _layout_word(builder: Any, base: Any, word: int) -> Any:
    """Load an offset or a length. These never change, so loops need not load them again."""
    value = builder.load(_address(builder, base, word, WORD))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    value.set_metadata("range", builder.module.add_metadata([WORD(0), WORD(2**40)]))
    return value


@lower_getattr_generic(ArenaType)
def _get(context: Any, builder: Any, arena: ArenaType, base: Any, name: str) -> Any:
    field, kind, known = fields(arena.schema)[name], arena.field_type(name), arena.lengths
    if not field.axes:
        address = _address(builder, base, field.word, context.get_value_type(kind))
        return WORD(known[name]) if name in known else tag(builder.load(address), name)
    shape = [
        WORD(known[axis]) if axis in known else _layout_word(builder, base, word)
        for word, axis in enumerate(field.axes, start=field.word + 1)
    ]
    start = builder.gep(base, [_layout_word(builder, base, field.word)], inbounds=True)
    return make_table(context, builder, kind, start, shape)


@lower_setattr_generic(ArenaType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (arena, given), (base, value) = signature.args, arguments
    if isinstance(given, types.Float) and fields(arena.schema)[name].integer:
        raise TypingError(f"{name} is an integer; say how to round, with `truncate`")
    value = context.cast(builder, value, given, arena.field_type(name))
    address = _address(builder, base, fields(arena.schema)[name].word, value.type)
    tag(builder.store(value, address), name)
