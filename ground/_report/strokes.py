"""A graph as a few long strokes. A browser takes seconds over a separate line for each edge."""

from collections import defaultdict

from ground._report.thinning import Chosen


def strokes(a: Chosen, b: Chosen) -> list[list[int]]:
    """For each connected part, a walk that goes out and back along every edge a[k] to b[k]."""
    around: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for edge, (i, j) in enumerate(zip(a.tolist(), b.tolist(), strict=True)):
        around[i].append((edge, j))
        around[j].append((edge, i))
    walked, walks = [False] * len(a), []
    for first in around:
        trail, walk = [first], [first]
        while trail:
            if not around[trail[-1]]:
                trail.pop()
                walk += trail[-1:]
                continue
            edge, node = around[trail[-1]].pop()
            if not walked[edge]:
                walked[edge] = True
                trail.append(node)
                walk.append(node)
        if len(walk) > 1:
            walks.append(walk)
    return walks
