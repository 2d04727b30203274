"""A bank for other programs: its graph as GraphML, and its arrays for NumPy and MATLAB."""

import io
import os
from collections.abc import Iterator
from dataclasses import fields
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from ground._graph import Edges, node_outputs
from onboard import Bank
from onboard._files import write_atomically
from onboard._sets.shapes import describe

_SECTIONS = ("model", "limits", "cost", "mission", "shapes", "nodes", "manoeuvres")
_MAP = ("blocked", "resolution", "origin", "yaw")
_Path = str | os.PathLike[str]


def write_npz(bank: Bank, edges: Edges, path: _Path) -> None:
    data = io.BytesIO()
    np.savez_compressed(data, **_arrays(bank, edges))
    write_atomically(path, data.getvalue())


def write_mat(bank: Bank, edges: Edges, path: _Path) -> None:
    from scipy.io import savemat

    data = io.BytesIO()
    savemat(data, _arrays(bank, edges), do_compression=True, oned_as="column")
    write_atomically(path, data.getvalue())


def _arrays(bank: Bank, edges: Edges) -> dict[str, Any]:
    """Each field of the file as `section_field`. A set's name is a value, never part of a key."""
    found: dict[str, Any] = {"name": bank.name, "method": bank.method, "digest": bank.digest}
    for section in _SECTIONS:
        table = getattr(bank, section)
        found |= {f"{section}_{field.name}": getattr(table, field.name) for field in fields(table)}
    found |= {f"edges_{key}": column for key, column in edges._asdict().items()}
    for kind in ("keep_in", "keep_out", "moving"):
        for i, (name, shape) in enumerate(getattr(bank.world, kind).items()):
            keys = {
                "name": name,
                "passive": bank.world.passive.get(name) if kind == "keep_out" else None,
            }
            found |= _flat(f"{kind}_{i}", keys | describe(shape))
    for i, rule in enumerate(found.pop("limits_speed_limits")):
        found |= _flat(
            f"speed_limit_{i}", vars(rule) | {"within": rule.within and describe(rule.within)}
        )
    if (cells := bank.world.map) is not None:
        found |= {f"map_{key}": getattr(cells, key) for key in _MAP}
    found["solver"] = bank.solver or None
    return {key: np.asarray(value) for key, value in found.items() if value is not None}


def _flat(prefix: str, value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        return {prefix: value}
    return {k: v for key, part in value.items() for k, v in _flat(f"{prefix}_{key}", part).items()}


def write_graphml(bank: Bank, edges: Edges, path: _Path) -> None:
    write_atomically(path, "\n".join(_graphml(bank, edges)).encode())


def _graphml(bank: Bank, edges: Edges) -> Iterator[str]:
    """Written line by line: a tree of a million edges would take gigabytes."""
    nodes, outputs = bank.nodes, node_outputs(bank)
    columns = {f"y{i}": column for i, column in enumerate(outputs.T, start=1)}
    columns |= {"shape": nodes.shape, "scale": nodes.scale, "next": nodes.next}
    keys = [("graph", "name", "string"), ("edge", "weight", "double")]
    keys += [("node", k, "double" if v.dtype.kind == "f" else "int") for k, v in columns.items()]
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, key, kind in keys:
        yield f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
    name = "".join(c if c.isprintable() else " " for c in bank.name)  # XML has no control codes
    yield f'<graph edgedefault="directed"><data key="name">{escape(name)}</data>'
    for i, row in enumerate(zip(*(column.tolist() for column in columns.values()), strict=True)):
        data = "".join(f'<data key="{k}">{v!r}</data>' for k, v in zip(columns, row, strict=True))
        yield f'<node id="{i}">{data}</node>'
    for i, j, weight in zip(*(column.tolist() for column in edges), strict=True):
        yield f'<edge source="{i}" target="{j}"><data key="weight">{weight!r}</data></edge>'
    yield "</graph></graphml>\n"
