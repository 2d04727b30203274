"""The code through which an entry is called: from Python as a built-in function, or as one of C.

The built-in checks its own arguments. It reads arrays by NumPy's C layout: the buffer protocol
would take longer than a step does, and would miss a mask.
"""

import ctypes
import sys
from typing import Any

import numpy as np

from onboard._kernels.support.expression_reader import Context
from onboard._kernels.support.llvm_text import FAULT, Module, Writer, llvm_type, result_type
from onboard._kernels.support.tree import BOOL, FLOAT, INT, Function, Table, Type

BINDING = "safehop.binding"
FOREIGN, OUTSIDE = -101, -102  # a C binding was given another memory; it met a bad index
_WORD = ctypes.sizeof(ctypes.c_void_p)
_HEAD = object.__basicsize__
# Offsets in PyArrayObject_fields and PyArray_Descr, from ndarraytypes.h.
_CLASS, _DATA, _AXES, _SHAPE, _DTYPE, _FLAGS = (_HEAD + k * _WORD for k in (-1, 0, 1, 2, 5, 6))
_SCALAR, _BYTE_ORDER = _HEAD, _HEAD + _WORD + 2
_PLAIN, _WRITABLE = 0x101, 0x400  # NPY_ARRAY_ALIGNED and _C_CONTIGUOUS; NPY_ARRAY_WRITEABLE
_SWAPPED = ord(">" if sys.byteorder == "little" else "<")
_FASTCALL = 0x80  # METH_FASTCALL
_OBJECTS = (np.ndarray, np.float64, np.int64, TypeError, ValueError, IndexError)
_API = (
    *("PyLong_AsLongLong", "PyFloat_AsDouble", "PyObject_IsTrue", "PyLong_FromLongLong"),
    *("PyFloat_FromDouble", "PyBool_FromLong", "Py_IncRef", "PyErr_Occurred", "PyErr_SetString"),
    *("PyEval_SaveThread", "PyEval_RestoreThread"),
)
LAYOUT = (_HEAD, _WORD, sys.version_info[:2])  # what a cached binding depends on
_fault = ctypes.c_void_p()


def symbols() -> dict[str, int]:
    """The addresses of what the bindings refer to."""
    api = {name: ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0 for name in _API}
    objects = {f"safehop.{each.__name__}": id(each) for each in _OBJECTS}
    return {**api, **objects, "safehop.None": id(None), FAULT[1:]: ctypes.addressof(_fault)}


class _Method(ctypes.Structure):  # PyMethodDef
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("code", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


def built_in(name: str, address: int) -> Any:
    """The function at this address. It keeps its own description alive."""
    method = _Method(name.encode(), address, _FASTCALL, None)
    make = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    new = make(("PyCFunction_NewEx", ctypes.pythonapi))
    return new(ctypes.addressof(method), method, None)


class _Binding(Writer):
    def _need(self, comparison: str, otherwise: str = "unfit") -> None:
        test, on = self.emit(comparison), self.fresh("on")
        likely = self.module.node('!{!"branch_weights", i32 2000, i32 1}')
        self.leave(f"br i1 {test}, label %{on}, label %{otherwise}, !prof {likely}", on)

    def _read(self, kind: str, base: str, offset: int) -> str:
        address = self.emit(f"getelementptr i8, ptr {base}, i64 {offset}")
        return self.emit(f"load {kind}, ptr {address}")

    def _memory(self, start: str, length: str) -> str:
        """It must hold the constants that the entry was compiled for."""
        words = _constant_words(self.module.context)
        self._need(f"icmp ugt i64 {length}, {8 * max(words, default=0) + 7}", "foreign")
        for word, value in words.items():
            self._need(f"icmp eq i64 {self._read('i64', start, 8 * word)}, {value}", "foreign")
        return start

    def _check_indices(self) -> str:
        """Go to `outside` if the call met a bad index. Return the text that says where."""
        if not self.module.checked:
            return "null"
        text = self.fault()
        self.lines.append(f"store ptr null, ptr {FAULT}")
        self._need(f"icmp eq ptr {text}, null", "outside")
        return text


class CBinding(_Binding):
    """For an entry that takes vectors and gives an integer. Each is a pointer and a length."""

    def __init__(self, module: Module, entry: Function) -> None:
        super().__init__(module)
        self.begin("start")
        given = [[("ptr", f"%{name}.0"), ("i64", f"%{name}.1")] for name in entry.parameters]
        memory = self._memory(*(value for _, value in given[0]))
        result = self.call(entry, [memory, *(self.gather("{ptr, i64}", v) for v in given[1:])])
        self._check_indices()
        self.leave(f"ret i64 {result}", "foreign")
        self.leave(f"ret i64 {FOREIGN}", "outside")
        parameters = ", ".join(" ".join(part) for parts in given for part in parts)
        head = f"define i64 @{BINDING}({parameters}) nounwind {{"
        module.add("\n".join([head, *self.lines, f"ret i64 {OUTSIDE}", "}"]))


class PythonBinding(_Binding):
    """With `unfit`, arguments of the wrong kind return that number, and do not raise TypeError."""

    def __init__(self, module: Module, entry: Function, nogil: bool, unfit: int | None) -> None:
        super().__init__(module)
        self.name = entry.source.__name__
        self.begin("start")
        self._need(f"icmp eq i{8 * _WORD} %count, {len(entry.parameters)}")
        values = [
            self._argument(k, kind, name in entry.changes)
            for k, (name, kind) in enumerate(entry.parameters.items())
        ]
        thread = self.external("ptr", "PyEval_SaveThread") if nogil else ""
        result = self.call(entry, values)
        if nogil:
            self.external("void", "PyEval_RestoreThread", ("ptr", thread))
        place = self._check_indices()
        self.leave(f"ret ptr {self._box(entry, result)}", "unfit")
        if unfit is None:
            self._raise("TypeError", module.string(f"{self.name} was given the wrong arguments"))
        else:
            self.leave(
                f"ret ptr {self.external('ptr', 'PyLong_FromLongLong', ('i64', str(unfit)))}"
            )
        self.leave("unreachable", "foreign")
        self._raise("ValueError", module.string(f"{self.name} was compiled for another memory"))
        self.leave("unreachable", "outside")
        self._raise("IndexError", place)
        head = f"define ptr @{BINDING}(ptr %self, ptr %args, i{8 * _WORD} %count) nounwind {{"
        module.add("\n".join([head, *self.lines, "unreachable", "}"]))

    def _object(self, name: str) -> str:
        self.module.add(f"@safehop.{name} = external global i8")
        return f"@safehop.{name}"

    def _raise(self, error: str, text: str) -> None:
        self.external("void", "PyErr_SetString", ("ptr", self._object(error)), ("ptr", text))
        self.leave("ret ptr null")

    def _argument(self, k: int, kind: Type, changed: bool) -> str:
        given = self._read("ptr", "%args", k * _WORD)
        if isinstance(kind, Table):
            start, *lengths = self._array(given, kind.axes, _PLAIN | _WRITABLE * changed)
            dtype, scalar = (
                self._read("ptr", given, _DTYPE),
                "float64" if kind.number == FLOAT else "int64",
            )
            self._need(f"icmp eq ptr {self._read('ptr', dtype, _SCALAR)}, {self._object(scalar)}")
            self._need(f"icmp ne i8 {self._read('i8', dtype, _BYTE_ORDER)}, {_SWAPPED}")
            return self.gather(llvm_type(kind), [("ptr", start), *(("i64", n) for n in lengths)])
        if kind not in (BOOL, INT, FLOAT):
            return self._memory(*self._array(given, 1, _PLAIN | _WRITABLE))
        name = {BOOL: "PyObject_IsTrue", INT: "PyLong_AsLongLong", FLOAT: "PyFloat_AsDouble"}[kind]
        value = self.external("i32" if kind == BOOL else llvm_type(kind), name, ("ptr", given))
        error = self.external("ptr", "PyErr_Occurred")
        self.leave_if(self.emit(f"icmp ne ptr {error}, null"), "ret ptr null")
        return self.emit(f"icmp ne i32 {value}, 0") if kind == BOOL else value

    def _array(self, given: str, axes: int, wanted: int) -> list[str]:
        """Its start and its lengths. The other fields are there only if its class is right."""
        self._need(f"icmp eq ptr {self._read('ptr', given, _CLASS)}, {self._object('ndarray')}")
        flags = self.emit(f"and i32 {self._read('i32', given, _FLAGS)}, {wanted}")
        self._need(f"icmp eq i32 {flags}, {wanted}")
        self._need(f"icmp eq i32 {self._read('i32', given, _AXES)}, {axes}")
        shape = self._read("ptr", given, _SHAPE)
        lengths = [self._read("i64", shape, 8 * axis) for axis in range(axes)]
        return [self._read("ptr", given, _DATA), *lengths]

    def _box(self, entry: Function, result: str) -> str:
        if not entry.results:
            self.external("void", "Py_IncRef", ("ptr", self._object("None")))
            return self._object("None")
        if entry.results == (BOOL,):
            long = f"i{8 * ctypes.sizeof(ctypes.c_long)}"
            return self.external(
                "ptr", "PyBool_FromLong", (long, self.emit(f"zext i1 {result} to {long}"))
            )
        name = "PyLong_FromLongLong" if entry.results == (INT,) else "PyFloat_FromDouble"
        return self.external("ptr", name, (result_type(entry), result))


def _constant_words(context: Context) -> dict[int, int]:
    """Where the header of an arena shows the constants, and what it must hold there."""
    words = {context.fields[name].word: int(value) for name, value in context.numbers.items()}
    for axis in context.lengths.keys() - context.numbers.keys():
        tables = [field for field in context.fields.values() if axis in field.axes]
        words |= {t.word + 1 + t.axes.index(axis): context.lengths[axis] for t in tables[:1]}
    return dict(sorted(words.items()))
