"""The docking library, as a flight reviewer would take it: other compilers, and other machines."""

import copy
import dataclasses
import re
import shutil
from pathlib import Path

import pytest
from export.c_tools import SANITIZED, STRICT, need, on_cortex_m7, run, write
from export.flights import Pair
from zoo import bank_named, example

from ground import build
from ground._export import export
from ground._export.toolchain import ARM_GCC, as_one_file
from onboard._kernels.support.pieces import DOORS, QUERIES

KIB = 1024
MISUSE = """
#include <assert.h>
#include <math.h>
#include <string.h>
#include "examples/plant.h"

static safehop s, before;

/* What a refused request has tried out may stay in scratch, so compare what flies. */
static void refused(int reason, int expected)
{
    assert(reason == expected);
    plant_state vehicle = plant_at_start;
    for (int k = 0; k < 60; k++) {
        double u[2], v[2];
        assert(safehop_step(&s, vehicle.x, u) == safehop_step(&before, vehicle.x, v));
        assert(memcmp(u, v, sizeof u) == 0);
        plant_step(&vehicle, u);
    }
    safehop_reset(&s);
    before = s;
}

int main(void)
{
    const double *x = plant_at_start.x, low[] = {58, 469}, high[] = {118, 529}, bad[] = {0, NAN};
    const double H[] = {-1, 0, 0, -1, 1, 0, 0, 1}, empty[] = {-118, -529, 58, 469};
    double u[2] = {7, 7}, y[6] = {7, 7, 7, 7, 7, 7};
    assert(safehop_step(&s, x, u) == SAFEHOP_UNSAFE && u[0] == 7);
    assert(safehop_set_goal(&s, low) == SAFEHOP_BAD_CALL && safehop_active(NULL) == -1);
    assert(safehop_self_test(NULL) == -2 && safehop_self_test(&s) == 0);
    before = s;
    refused(safehop_step(&s, NULL, u), SAFEHOP_UNSAFE);
    refused(safehop_set_ball(&s, -1, low, 1), SAFEHOP_NO_SUCH_SLOT);
    refused(safehop_set_ball(&s, SAFEHOP_SLOTS, low, 1), SAFEHOP_NO_SUCH_SLOT);
    refused(safehop_set_ball(&s, 0, bad, 1), SAFEHOP_NOT_FINITE);
    refused(safehop_set_ball(&s, 0, low, -1), SAFEHOP_NO_INTERIOR);
    refused(safehop_set_ball(&s, 0, NULL, 1), SAFEHOP_BAD_CALL);
    refused(safehop_set_box(&s, 0, high, low), SAFEHOP_NO_INTERIOR);
    refused(safehop_set_polytope(&s, 0, H, empty, 4), SAFEHOP_NO_INTERIOR);
    refused(safehop_set_polytope(&s, 0, H, empty, -1), SAFEHOP_BAD_FACES);
    refused(safehop_set_polytope(&s, 0, H, empty, 2000000000), SAFEHOP_BAD_FACES);
    refused(safehop_remove_obstacle(&s, SAFEHOP_OWN_SLOTS), SAFEHOP_NO_SUCH_SLOT);
    refused(safehop_set_goal(&s, bad), SAFEHOP_NOT_FINITE);
    refused(safehop_set_goal(&s, (double[]){300, 400}), SAFEHOP_NOT_FREE);
    refused(safehop_limit_inputs(&s, low, high), SAFEHOP_NO_INTERIOR);
    refused(safehop_move_straight(&s, 0, low, 0, 0, INFINITY), SAFEHOP_BAD_CALL);
    refused(safehop_shape_box(&s, high, low), SAFEHOP_NO_INTERIOR);
    assert(safehop_shape_ball(&s, low, 1) == 0 && safehop_shape_box(&s, low, bad) != 0);
    refused(safehop_move_straight(&s, 0, low, 0, 0, INFINITY), SAFEHOP_BAD_CALL);
    assert(safehop_shape_ball(&s, low, 1) == 0);
    refused(safehop_move_straight(&s, SAFEHOP_MOVERS, low, 0, 0, 1), SAFEHOP_NO_SUCH_SLOT);
    assert(safehop_shape_ball(&s, low, 1) == 0);
    refused(safehop_move_on_track(&s, 0, H, H, 2, 0, 0, 1), SAFEHOP_BAD_MOTION);
    refused(safehop_skip(&s, -1), SAFEHOP_BAD_CALL);
    refused(safehop_set_waiting(&s, x, 1), SAFEHOP_BAD_CALL);

    /* The largest numbers that a request takes overflow nothing. */
    const double far_off[] = {1e29, -1e29};
    for (int k = 0; k < 6; k++) {
        assert(safehop_shape_ball(&s, low, 1) == 0);
        assert(safehop_move_coasting(&s, k % 2, low, k < 3 ? H : far_off, 0, 0, INFINITY) == 0);
        assert(safehop_skip(&s, 2147483647) == 0);
        for (int step = 0; step < 8; step++) {
            safehop_step(&s, step == 6 ? (double[]){1e300, 0, -1e300, 0} : x, u);
            assert(fabs(u[0]) + fabs(u[1]) < 1);
        }
    }
    safehop_init(&s);

    /* A change that was put off is in force by the next step. */
    const double near[] = {x[0] - 9, x[1] - 9}, far[] = {x[0] + 9, x[1] + 9};
    assert(safehop_step(&s, x, u) == SAFEHOP_CRUISING && safehop_route(&s, y, 2) > 2);
    assert(y[2] != 7 && y[4] == 7 && safehop_get_goal(&s, y) == 0 && y[0] == 0);
    assert(safehop_defer(&s) == 0 && safehop_set_box(&s, 1, near, far) == 0);
    assert(safehop_step(&s, x, u) == SAFEHOP_UNSAFE && safehop_status(&s) == SAFEHOP_UNSAFE);
    return 0;
}
"""
BOTH = """
#include "safehop.h"
#include "other.h"
static safehop one;
static other two;
int main() { return safehop_self_test(&one) || other_self_test(&two) || sizeof one == sizeof two; }
"""


@pytest.fixture(scope="module")
def greedy(docking, tmp_path_factory):
    return export(docking, tmp_path_factory.mktemp("greedy"), "greedy")


@pytest.fixture(scope="module")
def flown(docking, tmp_path_factory):
    """The largest library, whose self-test is now random flights that agreed with Python."""
    pair, folder = Pair(docking, "lookahead"), tmp_path_factory.mktemp("flown")
    for seed in range(3):
        pair.fly(seed)
    library = copy.copy(pair.library)
    library.add_self_test(pair.calls)
    write(folder, library.files | {"misuse.c": MISUSE, "whole.c": as_one_file(library.sources)})
    return folder


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_sanitizers_find_nothing_and_a_refusal_changes_nothing(flown, compiler):
    run(flown, compiler, *STRICT, *SANITIZED, "-O0", "-I.", "misuse.c", "whole.c", "-lm")
    run(flown, "./a.out")


def test_the_same_bits_on_a_cortex_m7(flown):
    reports = dict(on_cortex_m7(flown, *STRICT, "examples/cortex-m7/main.c", "whole.c"))
    assert reports["self-test (0 is a pass)"] == 0 and reports["arrived after steps"] > 0


def test_the_same_bits_on_a_big_endian_processor(flown):
    need("qemu-ppc64")
    main = ["-I.", "examples/host/main.c", "-static", "-o", "big"]
    run(flown, "powerpc64-linux-gnu-gcc", *STRICT, "-O0", *main, "whole.c", "-lm")
    assert "self-test passed\narrived" in run(flown, "qemu-ppc64", "big")


@pytest.mark.parametrize(("name", "movers"), [("rail", 0), ("tripod", 1)])
def test_no_code_is_left_for_tables_that_are_empty(name, movers, request, tmp_path):
    """The optimiser warns of it. The tripod is discrete, so nothing can coast."""
    pools = {"extra_obstacles": 0, "spare_nodes": 0, "moving_obstacles": movers}
    made = export(bank_named(name, request), tmp_path, "greedy", **pools)
    assert any("drafting" in source for source in made.sources) == bool(movers)
    run(tmp_path, "gcc", *STRICT, "-I.", "examples/host/main.c", *made.sources, "-lm")
    assert "arrived" in run(tmp_path, "./a.out")


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(
    "line",
    ["core->mode = 0;", "core->scale[0] = 1.0;", "*&core->x[0] += 1.0;", "fire(core, 0);"],
)
def test_a_compiler_refuses_a_searchers_write_to_the_core(greedy, compiler, line, tmp_path):
    text = (greedy.folder / "safehop_search_routes.c").read_text()
    start = re.search(r"\(const safehop_core \*core,[^;{]*\{", text).end()
    text, rest = '#include "safehop_core_states.h"\n' + text[:start], text[start:]
    check = [compiler, *STRICT, "-fsyntax-only", "-I", greedy.folder]
    write(tmp_path, {"sound.c": text + rest, "planted.c": text + line + rest})
    run(tmp_path, *check, "sound.c")
    with pytest.raises(AssertionError, match=r"error: .*(read-only|qualifi)"):
        run(tmp_path, *check, "planted.c")


def test_only_doors_and_queries_cast_the_const_away(flown):
    texts = {path.name: path.read_text() for path in flown.glob("safehop*.[ch]")}
    whole = "".join(texts.values())
    casting = re.findall(r"(\w+)\([^()]*\)\n\{\n[^\n]*\(safehop_core \*\)", whole)
    marked = {f"door_{f.__name__}" for f in DOORS} | {f"query_{f.__name__}" for f in QUERIES}
    assert casting and len(casting) == whole.count("(safehop_core *)") and set(casting) <= marked
    for name, text in texts.items():
        taken = set(re.findall(r"(?:const )?safehop(?:_core|_workspace)? \*", text))
        if name.startswith(("safehop_geometry_", "safehop_core_")):
            assert taken <= {"safehop_core *", "const safehop_core *"}
        elif name.startswith(("safehop_search_", "safehop_planning_")):
            assert not taken & {"safehop_core *", "safehop *", "const safehop *"}


def test_cppcheck_finds_nothing(greedy):
    checks = ["--enable=warning,style,performance,portability", "--std=c99", "-D__GNUC__"]
    code = [name for name in greedy.sources if name != "safehop_tables.c"]
    run(greedy.folder, "cppcheck", "-q", "--error-exitcode=1", *checks, *code)


def test_make_builds_a_library_with_no_state_that_needs_almost_nothing(greedy):
    need("cc")
    assert "arrived" in run(greedy.folder / "build", "make", "check", "TARGET_FLAGS=-Werror")
    symbols = [
        line.split()[-2:] for line in run(greedy.folder, "nm", "build/libsafehop.a").split("\n")
    ]
    kinds = [pair for pair in symbols if len(pair) == 2]
    needed = {
        name for kind, name in kinds if kind == "U" and not name.startswith(("safehop_", "_"))
    }
    assert needed <= {"sqrt", "fabs", "floor", "ceil", "memcpy", "memset", "memcmp", "memmove"}
    assert not [name for kind, name in kinds if kind in "bBdDC"]
    assert all(name.startswith("safehop_") for kind, name in kinds if kind in "TR")


def test_the_manuals_c_compiles(greedy, tmp_path):
    page = (Path(__file__).parents[2] / "docs/export.md").read_text(encoding="utf-8")
    write(tmp_path, {"page.c": page.split("```c\n")[1].split("```")[0]})
    run(tmp_path, "gcc", *STRICT, "-I", greedy.folder, "-c", "page.c")


def test_two_banks_share_a_program_in_cpp_by_cmake(greedy, docking, tmp_path):
    need("c++")
    hostile = dataclasses.replace(docking, name='*/ "\\ ??/\n#error é')
    export(hostile, tmp_path / "other", "sequential", prefix="other", extra_obstacles=0)
    project = f"""cmake_minimum_required(VERSION 3.13)
        project(both C CXX)
        add_subdirectory("{greedy.folder}/build" safehop)
        add_subdirectory(other/build other_built)
        target_compile_options(safehop PRIVATE -O0)
        target_compile_options(other PRIVATE -O0)
        add_executable(both both.cpp)
        target_compile_options(both PRIVATE -Wall -Wextra -Werror -pedantic)
        target_link_libraries(both safehop other)
    """
    write(tmp_path, {"CMakeLists.txt": project, "both.cpp": BOTH})
    run(tmp_path, "cmake", "-S", ".", "-B", "out")
    run(tmp_path, "cmake", "--build", "out")
    run(tmp_path, "out/both")


def test_the_self_test_finds_a_changed_table_and_changed_arithmetic(greedy, tmp_path):
    shutil.copytree(greedy.folder, tmp_path, dirs_exist_ok=True)
    write(tmp_path, {"whole.c": as_one_file(greedy.sources)})
    main = '#include "safehop.h"\nsafehop s;\nint main(void) { return safehop_self_test(&s) %s; }'
    edits = {
        "safehop_tables.c": (r"(\.rate = \{\s+0\.\d{9})\d+", r"\1", "!= -1"),
        "safehop_support.h": (r"\(x\.a \+ x\.c\) \+", "(x.a + x.c) * 2 +", "<= 0"),
    }
    for name, (old, new, wrong) in edits.items():
        text = (tmp_path / name).read_text()
        write(tmp_path, {name: re.sub(old, new, text), "main.c": main % wrong})
        run(tmp_path, "cc", "-std=c99", "main.c", "whole.c", "-lm")
        run(tmp_path, "./a.out")
        write(tmp_path, {name: text})


def test_docking_fits_a_flight_computer(greedy):
    need(ARM_GCC)
    used = greedy.footprint
    assert used.ram + used.stack <= 256 * KIB and used.flash <= 512 * KIB and used.compiler


def test_a_small_docking_bank_arrives_in_64_kib(tmp_path):
    bank = build(example("docking", max_nodes=24))
    export(bank, tmp_path, "greedy", spare_nodes=16, search_cells=128)
    script = tmp_path / "examples/cortex-m7/mps2.ld"
    script.write_text(script.read_text().replace("LENGTH = 16M", "LENGTH = 64K"))
    need(ARM_GCC, "qemu-system-arm")
    assert "arrived after steps" in run(script.parent, "make", "run")
