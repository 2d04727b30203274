"""Counting instructions on the emulated Cortex-M7."""

import numpy as np
from export.c_tools import on_cortex_m7, write

from ground._export.toolchain import FLAGS

TIMED = """
#include "board.h"

#define TIMED(what, statement)                                                    \\
    do {                                                                          \\
        uint32_t before = board_ticks(), began = board_ticks();                   \\
        statement;                                                                \\
        uint32_t ticks = board_ticks() - began;                                   \\
        board_report(what, board_instructions(ticks - (began - before)));         \\
    } while (0)
"""
REPLAY = """
#include "safehop_self_test.c"

static safehop vehicle;

int main(void)
{
    safehop_init(&vehicle);
    for (int k = 0; k < CALLS; k++) {
        const recorded_call *call = &recorded_calls[k];
        double out[MOST_WRITTEN];
        int result;
        TIMED("call", result = replay_call(&vehicle, call, out));
        if (result != call->result
            || memcmp(out, &recorded_numbers[call->written], call->count * sizeof *out)) {
            return 1;
        }
    }
    board_report("stack", board_stack_used());
    return 0;
}
"""


def counted(pair, folder):
    """The instructions in each call that the pair has made, and the stack that they used."""
    pair.library.add_self_test(pair.calls)
    write(folder, pair.library.files | {"timed.c": TIMED + REPLAY})
    sources = [name for name in pair.library.sources if name != "safehop_self_test.c"]
    *counts, stack = (n for _, n in on_cortex_m7(folder, *FLAGS, "timed.c", *sources))
    return np.array(counts), np.array([call.function for call in pair.calls]), stack
