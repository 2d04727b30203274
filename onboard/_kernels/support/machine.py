"""LLVM, through llvmlite: from text to object code for this processor, and from that to memory."""

import contextlib
import functools
from collections.abc import Iterable, Mapping
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from onboard._kernels.support.cache import cached


@functools.cache
def _processor() -> dict[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with contextlib.suppress(RuntimeError):  # not every system tells
        features = llvm.get_host_cpu_features().flatten()
    return {"cpu": llvm.get_host_cpu_name(), "features": features}


def identity() -> str:
    """What object code depends on, beside its text."""
    return f"{llvmlite.__version__} {llvm.get_process_triple()} {_processor()}"


def _new_target() -> Any:
    processor, target = _processor(), llvm.Target.from_triple(llvm.get_process_triple())
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(**processor, opt=2, reloc=reloc, jit=True)


_target = functools.cache(_new_target)


def _optimised(text: str) -> Any:
    target = _target()
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.loop_interleaving = False  # the loops are short
    builder = llvm.create_pass_builder(target, options)
    builder.getModulePassManager().run(module, builder)
    return module


def object_code(text: str) -> bytes:
    return cached(identity() + text, lambda: _target().emit_object(_optimised(text)))


def assembly(text: str) -> str:
    return str(_target().emit_assembly(_optimised(text)))


def link(objects: Iterable[bytes], symbols: Mapping[str, int], wanted: str) -> int:
    """Load the code for good, and return the address of the function that is wanted."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_target())  # it takes both
    for name, address in symbols.items():
        llvm.add_symbol(name, address)
    for code in objects:
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    found = int(engine.get_function_address(wanted))
    engine.detach()  # or it would free the code, even under a thread that still runs it
    return found
