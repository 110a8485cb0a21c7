"""A picture made of equal modules."""

import numpy as np
from numpy.typing import NDArray

from ...lib.arrays import Ints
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

    module, chips, bands = module_outputs(description, *size)
    places = _chain_order(description, height // cell_height, width // cell_width)
    turns, mirrors = (_per_tile(description, name, len(places)) for name in _PER_TILE)
    outputs = np.empty((height, width, module.shape[2]), np.int64)
    for tile, (row, column) in enumerate(places):
        top, left = row * cell_height, column * cell_width
        seen = np.rot90(module[:, :: -1 if mirrors[tile] else 1], -turns[tile] // 90)
        first = tile * chips * outputs_per_chip(description)
        outputs[top : top + cell_height, left : left + cell_width] = first + seen

    outputs, chips = _share_chains(
        description, outputs, tiles=len(places), chips=chips, bands=bands
    )
    # To turn the picture clockwise on the panel is to turn the panel the other way under it.
    outputs = np.rot90(outputs, wiring.rotation // 90)
    return outputs[:, :: -1 if wiring.mirror else 1], chips


_PER_TILE = ("tile_rotation", "tile_mirror")


def _share_chains(
    description: Tables, outputs: Ints, *, tiles: int, chips: int, bands: int
) -> tuple[Ints, int]:
    """Deal out the chips of all tiles to the chains. Returns the outputs, and a chain's chips.

    A *group* is the chains that light the same pixels: three if each color has its own, else one.
    """
    chains, traits = description.panel.chains, description.traits
    by_color = description.wiring.colors_on == "chains" and not description.panel.mono
    colors, total = 3 if by_color else 1, tiles * chips

    def fits(groups: int) -> bool:
        if traits.far_end_first:
            return _parts(tiles, bands, groups) is not None
        return total % groups == 0

    fitting = [colors * n for n in range(1, traits.max_chains // colors + 1) if fits(n)]
    if chains not in fitting:
        raise description.refuse(
            "panel.chains",
            f"it must divide the panel's {colors * total} chips"
            + (", with three chains for each band of rows" if by_color else "")
            + f"; use one of {fitting}",
        )
    groups, per_chip = chains // colors, outputs_per_chip(description)
    number, within = np.divmod(outputs, per_chip)
    group, chip = np.divmod(number, total // groups)
    if traits.far_end_first and (parts := _parts(tiles, bands, groups)):
        run = chips // parts
        connector, place = np.divmod(number // chips, tiles * parts // groups)
        group = connector * parts + number % chips // run
        chip = place * run + run - 1 - number % run
    chain = colors * group + color_places(description) if by_color else group
    return (chain * (total // groups) + chip) * per_chip + within, total // groups


def _parts(tiles: int, bands: int, groups: int) -> int | None:
    """The groups that one module takes: if possible two, which is what a HUB75 connector has."""
    for parts in (2, 1, *range(3, bands + 1)):
        if bands % parts == 0 and groups % parts == 0 and tiles % (groups // parts) == 0:
            return parts
    return None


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
