"""The functions of the C library, with what each returns for a call that is misused."""

from collections.abc import Callable
from typing import Any

from onboard._kernels.control import questions, requests

_STATUSES = requests.step, requests.guard, questions.status

FUNCTIONS: dict[Callable[..., Any], str] = {
    function: "UNSAFE"
    if function in _STATUSES
    else "-1"
    if function in questions.ALL
    else "BAD_CALL"
    for function in (*requests.ALL, *questions.ALL)
} | {questions.get_goal: "BAD_CALL", requests.think: "0"}
