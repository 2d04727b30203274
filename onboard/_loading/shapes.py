"""The bank's shapes, and the norms and margins that follow from them."""

import numpy as np

from onboard._arrays import Array
from onboard._bank import tubes
from onboard._bank.bank import Bank
from onboard._loading.values import Values


def tables(bank: Bank) -> Values:
    shapes, limits, nodes = bank.shapes, bank.limits, bank.nodes
    L = np.linalg.cholesky(shapes.P)
    root = np.linalg.inv(L.swapaxes(1, 2))  # P^-1 = root root'
    E = tubes.navigation(bank.model, limits)
    steady_box, abs_P = shapes.settle + E, np.abs(shapes.P)
    input_norm, input_noise = _input_rows(bank, root, E)
    varied = np.flatnonzero(
        bank.manoeuvres.rest_x.any(axis=1) | np.ptp(nodes.x, axis=0).astype(bool)
    )
    effort = shapes.S
    if bank.cost.objective == "fuel":
        effort = shapes.F.swapaxes(1, 2) @ shapes.F / (1 - shapes.rate[:, None, None]) ** 2
    round_off = 1e-14 * np.abs(nodes.x).max(axis=0)  # pushes the state as an error would

    def box_norms(half_widths: Array) -> Array:
        return np.asarray(np.sqrt(np.einsum("...a,...ab,...b", half_widths, abs_P, half_widths)))

    floor = (shapes.push + box_norms(round_off)) / (1 - shapes.rate)
    if shapes.floor is not None:
        floor = np.minimum(floor, shapes.floor + box_norms(round_off) / (1 - shapes.rate))
    entry_margin, edge_margin = box_norms(steady_box) + shapes.blur, np.zeros((0, 0))
    if shapes.settle_norm is not None:
        edge_margin = shapes.settle_norm + shapes.blur
        entry_margin = np.diagonal(edge_margin)
    return {
        **{name: getattr(shapes, name) for name in ("F", "rate", "pad", "accuracy")},
        "disturbance_step": shapes.push,
        "navigation_margin": shapes.blur,
        "L": L,
        "abs_P": abs_P,
        "width": widths(bank),
        "steady_box": steady_box,
        "varied": varied,
        "rest_P": shapes.P[:, varied][:, :, varied],
        "effort": effort[:, varied][:, :, varied],
        "least_level": floor,
        "entry_margin": entry_margin,
        "edge_margin": edge_margin,
        "size": np.exp(-np.log(np.diagonal(L, axis1=1, axis2=2)).mean(axis=1)),
        "span": np.sqrt(np.linalg.eigvalsh(shapes.sweep)[:, -1]),
        "sweep": shapes.sweep.transpose(1, 2, 0),
        "input_norm": input_norm.T,
        "input_noise": input_noise.T,
        "state_norm": np.linalg.norm(limits.state_H @ root, axis=2).T,
    }


def _input_rows(bank: Bank, root: Array, E: Array) -> tuple[Array, Array]:
    """What the unit set, and what E, take from each face of the input limits, then from a ball."""
    F, HF = bank.shapes.F, bank.limits.input_H @ bank.shapes.F
    norm, noise = np.linalg.norm(HF @ root, axis=2), np.abs(HF) @ E
    if bank.limits.input_radius:
        gain = np.nan_to_num(F @ root, nan=np.finfo(float).max)  # the SVD refuses an overflow
        norm = np.column_stack([norm, np.linalg.norm(gain, 2, axis=(1, 2))])
        noise = np.column_stack([noise, np.linalg.norm(np.abs(F) @ E, axis=1)])
    return norm, noise


def widths(bank: Bank) -> Array:
    return np.asarray(np.sqrt(np.diagonal(np.linalg.inv(bank.shapes.P), axis1=1, axis2=2)))
