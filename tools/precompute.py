"""A ground precompute to copy from: design a bank, fly it once in simulation, and write it.

python tools/precompute.py SCENARIO BANK
"""

import sys

from ground import DesignError, Scenario, ScenarioError, build, fly


def main(scenario_path: str, bank_path: str) -> None:
    try:
        bank = build(Scenario.load(scenario_path))  # verified before it is returned
    except (ScenarioError, DesignError) as error:
        sys.exit(str(error))
    summary = fly(bank, errors="worst").summary
    print(f"{bank}: {summary.verdict}, {summary.steps} steps, delta-v {summary.delta_v:.3g}")
    if not summary.ok:
        sys.exit(1)
    bank.save(bank_path)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
