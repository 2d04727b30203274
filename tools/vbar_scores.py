"""Score safehop beside vbar's PD baseline: `python tools/vbar_scores.py [SCENARIO ...]`.

It needs Python 3.12 and `pip install vbar`, and prints a Markdown table of successes by vbar's
metrics, and the median delta-v. Where the environment's own verdict differs, it is in brackets.
"""

import argparse
import statistics
import sys
from typing import Any, NamedTuple

from vbar_agent import SafehopAgent

from safehop import DesignError, ScenarioError

try:
    from vbar import scenarios
    from vbar.agents import PDAgent
    from vbar.metrics import efficiency, mission, record_episode
except ImportError:
    print("vbar_scores: it needs Python 3.12 or later and `pip install vbar`", file=sys.stderr)
    sys.exit(2)


class Run(NamedTuple):
    scored: bool  # a success by vbar's metrics
    ended: bool  # a success by the environment's own rule
    delta_v: float


def fly(name: str, agent: Any, seed: int, agent_seed: int) -> Run:
    env = scenarios.make(name)
    episode = record_episode(env, agent, seed, agent_seed)
    return Run(mission.success(episode), env._success(), efficiency.delta_v(episode))


def cells(name: str, agent: Any, seeds: list[tuple[int, int]]) -> list[str]:
    runs, said = [], None
    for k, pair in enumerate(seeds):
        try:
            runs.append(fly(name, agent, *pair))
        except (ValueError, ScenarioError, DesignError) as error:  # an agent declines the task
            if str(error) != said:
                print(f"{name}, seed {k}, {agent.name}: {error}", file=sys.stderr)
            said = str(error)
    scored, ended = sum(run.scored for run in runs), sum(run.ended for run in runs)
    spent = [run.delta_v for run in runs if run.ended]
    return [
        str(scored) if scored == ended else f"{scored} ({ended})",
        f"{statistics.median(spent):.2f}" if spent else "",
    ]


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("names", nargs="*", metavar="SCENARIO", help="by default, every base one")
    flags.add_argument("--seeds", type=int, default=20, help="how many (default: 20)")
    flags.add_argument("--split", choices=("train", "validation"), default="validation")
    options = flags.parse_args()
    names = options.names or list(scenarios.SCENARIOS)
    try:
        seeds = {n: scenarios.seeds(n, options.split, options.seeds).pairs() for n in names}
        for name in names:
            scenarios.get(name)
    except (KeyError, ValueError) as error:
        flags.error(str(error))
    print(f"| scenario | safehop, of {options.seeds} | delta-v, m/s | PD | delta-v, m/s |")
    print("|---|---|---|---|---|")
    for name in names:
        row = [
            cell
            for agent in (SafehopAgent(), PDAgent())
            for cell in cells(name, agent, seeds[name])
        ]
        print(f"| `{name}` | {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
