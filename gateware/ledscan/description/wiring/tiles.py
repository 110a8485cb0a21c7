"""A picture made of equal modules."""

import numpy as np
from numpy.typing import NDArray

from ..base import Tables
from .module import color_places, module_outputs, outputs_per_chip

__all__ = ["tiled_outputs"]


def tiled_outputs(description: Tables) -> tuple[NDArray[np.int64], int]:
    """The output for each ``[y, x, color]`` of the picture, and the chips in a chain."""
    panel, wiring = description.panel, description.wiring
    description.refuse_unused("wiring", ["chips_per_chain"], "without a wiring file")
    width, height = _turned(panel.width, panel.height, wiring.rotation)
    angles = np.atleast_1d(wiring.tile_rotation).tolist() or [0]
    whole = _turned(width, height, angles[0])
    size = wiring.module_width or whole[0], wiring.module_height or whole[1]
    cells = {_turned(*size, angle) for angle in angles}
    if len(cells) > 1:
        raise description.refuse(
            "wiring.tile_rotation",
            f"tiles of {size[0]}x{size[1]} do not fit together both upright and on their side; "
            "use only 0 and 180, or only 90 and 270",
        )
    cell_width, cell_height = cells.pop()
    for name, side, room in zip(("width", "height"), size, whole, strict=True):
        if room % side:
            raise description.refuse(
                f"wiring.module_{name}", f"whole modules must fill {room} pixels; use a divisor"
            )

    module, chips = module_outputs(description, *size)
    places = _chain_order(description, height // cell_height, width // cell_width)
    turns, mirrors = (_per_tile(description, name, len(places)) for name in _PER_TILE)
    outputs = np.empty((height, width, module.shape[2]), np.int64)
    for tile, (row, column) in enumerate(places):
        top, left = row * cell_height, column * cell_width
        seen = np.rot90(module[:, :: -1 if mirrors[tile] else 1], -turns[tile] // 90)
        first = tile * chips * outputs_per_chip(description)
        outputs[top : top + cell_height, left : left + cell_width] = first + seen

    outputs, chips = _share_chains(description, outputs, chips * len(places))
    # To turn the picture clockwise on the panel is to turn the panel the other way under it.
    outputs = np.rot90(outputs, wiring.rotation // 90)
    return outputs[:, :: -1 if wiring.mirror else 1], chips


_PER_TILE = ("tile_rotation", "tile_mirror")


def _share_chains(
    description: Tables, outputs: NDArray[np.int64], total: int
) -> tuple[NDArray[np.int64], int]:
    """Cut a run of ``total`` chips into the chains. Returns the outputs, and a chain's chips."""
    chains = description.panel.chains
    colors = 3 if description.colors_on == "chains" else 1
    fitting = [
        n
        for n in range(colors, description.traits.max_chains + 1, colors)
        if colors * total % n == 0
    ]
    if chains not in fitting:
        rule = (
            "it must divide" if colors == 1 else "it counts three for each group, and must divide"
        )
        raise description.refuse(
            "panel.chains", f"{rule} the panel's {colors * total} chips; use one of {fitting}"
        )
    chips = colors * total // chains
    if colors > 1:
        per_chain = chips * outputs_per_chip(description)
        group, within = np.divmod(outputs, per_chain)
        outputs = (colors * group + color_places(description)) * per_chain + within
    return outputs, chips


def _turned(width: int, height: int, angle: int) -> tuple[int, int]:
    return (height, width) if angle % 180 else (width, height)


def _chain_order(description: Tables, rows: int, columns: int) -> list[list[int]]:
    """The row and column of each tile, in the order of the chain."""
    wiring = description.wiring
    grid = np.moveaxis(np.indices((rows, columns)), 0, -1)
    grid = grid[:: -1 if "bottom" in wiring.tile_start else 1]
    grid = grid[:, :: -1 if "right" in wiring.tile_start else 1]
    if wiring.tiles == "columns":
        grid = grid.swapaxes(0, 1)
    if wiring.serpentine:
        grid[1::2] = grid[1::2, ::-1].copy()
    return [list(place) for place in grid.reshape(-1, 2).tolist()]


def _per_tile(description: Tables, name: str, tiles: int) -> tuple[int, ...]:
    values = getattr(description.wiring, name)
    if not isinstance(values, tuple):
        return (values,) * tiles
    if not values or tiles % len(values):
        raise description.refuse(
            f"wiring.{name}",
            f"there are {tiles} tiles; give a value for each, or a pattern that divides {tiles}",
        )
    return values * (tiles // len(values))
