"""Run the benchmarks several times, and print each figure's median and range.

python bench/repeat.py 5 [pytest's arguments]
"""

import json
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path


def main(runs: int, arguments: list[str]) -> int:
    found: dict[tuple[str, str], list[float | str]] = defaultdict(list)
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        for run in range(runs):
            path = Path(folder, f"{run}.json")
            tests = arguments or [str(Path(__file__).parent)]
            command = ["pytest", "-q", "--benchmark-skip", f"--figures={path}", *tests]
            failed += subprocess.run([sys.executable, "-m", *command]).returncode != 0
            for section, figures in json.loads(path.read_text()):
                for name, value in figures.items():
                    found[section, name].append(value)
    for (section, name), values in found.items():
        print(f"{section}: {name} {_summary(values)}")
    print(f"{runs - failed} of {runs} runs met every target")
    return failed > 0


def _summary(values: list[float | str]) -> str:
    numbers = [value for value in values if not isinstance(value, str)]
    if not numbers:
        return str(values[0])
    return f"{statistics.median(numbers):.4g} ({min(numbers):.4g} to {max(numbers):.4g})"


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 5, sys.argv[2:]))
