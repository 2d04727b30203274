"""A source file and a header for each file of kernels."""

from collections.abc import Callable, Iterable

from ground._export.translator import text
from ground._export.translator.functions import FunctionWriter
from ground._export.translator.sources import Source, source_of
from ground._export.translator.translation import Translation


def kernel_files(
    translation: Translation, preamble: Callable[[FunctionWriter], list[str]]
) -> dict[str, str]:
    """The first entry's file is named after the prefix. Each entry starts with its `preamble`."""
    files, names, entries = {}, translation.names, translation.code.entries
    needed, defined = set(entries), {}
    for function in reversed(translation.code.functions):  # a call with no effect is left out
        if function in needed:
            writer, is_entry = FunctionWriter(translation, function), function in entries
            lines = writer.definition(preamble(writer) if is_entry else ())
            defined[writer] = lines if is_entry else writer.doc() + lines
            needed |= writer.called
    opened = {function for writer in defined for function in writer.opened}
    by_source: dict[Source, list[FunctionWriter]] = {}
    for writer in sorted(defined, key=lambda each: each.function.source.__code__.co_firstlineno):
        by_source.setdefault(source_of(writer.function), []).append(writer)
    for source, writers in by_source.items():
        stem, title = _stem(translation, source), text.comment(source.doc)
        inline = [each for each in writers if each.function in names.in_header]
        external = [each for each in writers if each.function in names.external]
        own = [each for each in writers if each not in inline]
        if inline or external:
            declared = _prototypes(external + inline)
            parts = [
                _includes(translation, inline, source),
                declared,
                *(defined[each] for each in inline),
                *(each.door() for each in writers if each.function in opened),
            ]
            files[f"{stem}.h"] = _joined([title, *guarded(f"{stem}.h", parts)])
        if any(each.function is entries[0] for each in own):
            stem, title = (
                translation.prefix,
                text.comment(f"The functions of {translation.prefix}.h."),
            )
        if own:
            hidden = [w for w in own if w not in external and w.function not in entries]
            definitions = [defined[each] for each in own]
            includes = _includes(translation, own, None, *[source] * bool(inline or external))
            files[f"{stem}.c"] = _joined([title, includes, _prototypes(hidden), *definitions])
    return files


def guarded(name: str, parts: list[list[str]]) -> list[list[str]]:
    guard = name.upper().replace(".", "_")
    return [[f"#ifndef {guard}", f"#define {guard}"], *parts, ["#endif"]]


def _stem(translation: Translation, source: Source) -> str:
    return "_".join([translation.prefix, *source.words])


def _prototypes(writers: list[FunctionWriter]) -> list[str]:
    return [line for each in writers for line in text.fold(each.signature() + ";")]


def _includes(
    translation: Translation, writers: list[FunctionWriter], but: Source | None, *more: Source
) -> list[str]:
    shared = translation.names.in_header | translation.names.external
    used = {source_of(f) for each in writers for f in each.called if f in shared}
    stems = sorted(_stem(translation, source) for source in {*used, *more} - {but})
    return [f'#include "{stem}.h"' for stem in (f"{translation.prefix}_support", *stems)]


def _joined(parts: Iterable[list[str]]) -> str:
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"
