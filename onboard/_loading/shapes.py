"""The bank's shapes, and the norms and margins that follow from them."""

import numpy as np

from onboard._arrays import Array
from onboard._bank import Bank
from onboard._loading.values import Values


def tables(bank: Bank) -> Values:
    shapes, limits, nodes = bank.shapes, bank.limits, bank.nodes
    L = np.linalg.cholesky(shapes.P)
    root = np.linalg.inv(L.swapaxes(1, 2))  # P^-1 = root root'
    steady_box, abs_P = shapes.settle + limits.navigation, np.abs(shapes.P)
    HF = limits.input_H @ shapes.F
    varied = np.flatnonzero(
        bank.manoeuvres.rest_x.any(axis=1) | np.ptp(nodes.x, axis=0).astype(bool)
    )
    effort = shapes.S
    if bank.cost.objective == "fuel":
        effort = shapes.F.swapaxes(1, 2) @ shapes.F / (1 - shapes.rate[:, None, None]) ** 2
    round_off = 1e-14 * np.abs(nodes.x).max(axis=0)  # pushes the state as an error would

    def box_norms(half_widths: Array) -> Array:
        return np.asarray(np.sqrt(np.einsum("...a,...ab,...b", half_widths, abs_P, half_widths)))

    return {
        **{
            name: getattr(shapes, name) for name in ("F", "rate", "push", "blur", "pad", "accuracy")
        },
        "L": L,
        "abs_P": abs_P,
        "width": widths(bank),
        "steady_box": steady_box,
        "varied": varied,
        "rest_P": shapes.P[:, varied][:, :, varied],
        "effort": effort[:, varied][:, :, varied],
        "floor": (shapes.push + box_norms(round_off)) / (1 - shapes.rate),
        "entry_margin": box_norms(steady_box) + shapes.blur,
        "size": np.exp(-np.log(np.diagonal(L, axis1=1, axis2=2)).mean(axis=1)),
        "span": np.sqrt(np.linalg.eigvalsh(shapes.sweep)[:, -1]),
        "sweep": shapes.sweep.transpose(1, 2, 0),
        "input_norm": np.linalg.norm(HF @ root, axis=2).T,
        "input_noise": (np.abs(HF) @ limits.navigation).T,
        "state_norm": np.linalg.norm(limits.state_H @ root, axis=2).T,
    }


def widths(bank: Bank) -> Array:
    return np.asarray(np.sqrt(np.diagonal(np.linalg.inv(bank.shapes.P), axis1=1, axis2=2)))
