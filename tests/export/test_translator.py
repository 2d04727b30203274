"""C computes what the kernels' Python does, in each part of the subset."""

from typing import Annotated

import numpy as np
import pytest
from export import samples
from export.c_tools import SANITIZED, STRICT, run, write
from export.samples import Sample, sample
from planting import planter

from ground._export.library import Library
from ground._export.reader.tree import SubsetError
from ground._export.recording import Call
from ground._export.translator import text
from ground._export.translator.translation import Translation
from onboard._arrays import Array
from onboard._kernels.memory import Memory
from onboard._kernels.support.arena import fields

HEADER = """#include "sample_state.h"
void sample_init(sample *s);
int sample_check_tables(void);
int sample_self_test(sample *s);
int sample_everything(sample *s, double *out);
"""
MAIN = '#include "sample.h"\nint main(void) { static sample s; return sample_self_test(&s); }\n'


def everything(m, out: Annotated[Array, "room"]) -> int:
    m.at = 0
    samples.arithmetic(m)
    samples.order(m)
    samples.control(m)
    samples.in_lanes(m)
    for k in range(len(m.wide)):
        samples.note(m, m.wide[k] + m.whole[k])
    for k in range(m.at):
        out[k] = m.made[k]
    return m.at


def narrow(m, slot: int) -> int:
    for k in range(len(m.whole)):
        m.whole[k] = 20 * k
    m.wide[slot] = m.given[0, 0]
    m.whole[0] = slot
    return 0


def unbounded(m, slot: int) -> int:
    m.whole[0] = slot
    return 0


def overflowing(m) -> int:
    m.seed = m.seed * 1103515245
    return 0


def translated(entry):
    values = {name: getattr(sample(1), name) for name in fields(Sample)}
    return Translation(Sample, values, [entry], "sample", {})


def library_of(entry):
    m = Memory(dict.fromkeys(("n", "nx", "nu", "ny"), 2))
    values = {name: getattr(m, name) for name in fields(Memory)}
    return Library(Translation(Memory, values, [entry], "sample", {}), lambda _: "")


@pytest.fixture
def plant(tmp_path, monkeypatch):
    return planter(tmp_path, monkeypatch)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_c_gives_the_bits_of_python(compiler, tmp_path):
    library, m, calls = Library(translated(everything), lambda _: "0"), sample(1), []
    for _ in range(30):
        out = np.zeros(len(m.made))
        calls.append(Call("everything", [out], everything(m, out)))
    library.add_self_test(calls)
    write(tmp_path, library.files | {"sample.h": HEADER, "main.c": MAIN})
    run(tmp_path, compiler, *STRICT, *SANITIZED, "main.c", *library.sources, "-lm")
    run(tmp_path, "./a.out")


def test_what_is_not_written_is_constant_and_integers_are_as_narrow_as_their_values():
    stored = translated(narrow).storage.fields
    assert stored["given"].changing is None and stored["wide"].fixed is None
    assert "made" not in stored and stored["whole"].changing.item == "int16_t"
    assert translated(unbounded).storage.fields["whole"].changing.item == "int32_t"


def test_an_integer_that_may_not_fit_is_refused_with_its_line():
    line = overflowing.__code__.co_firstlineno + 1
    with pytest.raises(SubsetError, match=f"test_translator.py:{line}: .* 32 bits"):
        Library(translated(overflowing), lambda _: "0")


@pytest.mark.parametrize("function", samples.OUTSIDE)
def test_what_is_outside_the_subset_is_refused_with_its_line(function):
    with pytest.raises(SubsetError, match=r"samples\.py:\d+: ") as refusal:
        translated(function)
    line = int(str(refusal.value).split(".py:")[1].split(":")[0])
    assert 0 < line - function.__code__.co_firstlineno <= 2


@pytest.mark.parametrize(
    ("part", "line", "words"),
    [
        ("search", "row = m.node_x[1]; row[0] = 1.0", "node_x is written from outside the core"),
        ("control", "copy(m.safe_u, m.u)", "u is written from outside the core"),
        ("search", "fire(m, 0)", "fire is no door or query, but writes mode"),
    ],
)
def test_a_breach_of_the_seal_is_refused_with_its_line(part, line, words, plant):
    culprit, place = plant(part, line)
    with pytest.raises(SubsetError) as refusal:
        library_of(culprit)
    assert str(refusal.value) == f"{place}: in culprit, {words}"


def test_the_core_lends_a_searcher_no_table_that_is_open_to_writing(plant):
    writer, _ = plant("core", "lent(m)[0] = 1.0")
    reader, place = plant("search", "m.safe_u[0] = row(m)[0]", row=writer.__globals__["lent"])
    entry, _ = plant("control", "write(m); read(m)", write=writer, read=reader)
    with pytest.raises(SubsetError, match="lent is no door or query") as refusal:
        library_of(entry)
    assert str(refusal.value).startswith(place)


def test_any_text_stays_text(tmp_path):
    words = 'a */ b /* "c" \\ ??/\n#error é\u202e %s\t1'
    literal = text.string(words)
    main = f"#include <stdio.h>\n/* {literal} */\nint main(void) {{ fputs({literal}, stdout); }}\n"
    write(tmp_path, {"main.c": main})
    run(tmp_path, "gcc", *STRICT, "main.c")
    assert run(tmp_path, "./a.out") == words
