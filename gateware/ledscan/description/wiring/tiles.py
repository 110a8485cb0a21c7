"""A picture made of equal modules."""

import numpy as np

from ...lib.arrays import Ints
from ..base import Tables
from ..layout import UNUSED
from .listed import listed_outputs
from .module import color_places, module_outputs, outputs_per_chip

__all__ = ["place_tiles", "tiled_outputs"]


def place_tiles(description: Tables) -> Ints:
    """The picture's pixel for each ``[tile, y, x]`` of a module, the tiles in the chain's order."""
    panel, wiring = description.panel, description.wiring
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

    picture = np.arange(panel.pixels).reshape(panel.height, panel.width)
    on_panel = np.rot90(picture[:, :: -1 if wiring.mirror else 1], -wiring.rotation // 90)
    places = _chain_order(description, height // cell_height, width // cell_width)
    turns = _per_tile(description, "tile_rotation", len(places))
    mirrors = _per_tile(description, "tile_mirror", len(places))
    tiles = np.empty((len(places), size[1], size[0]), np.int64)
    for tile, (row, column) in enumerate(places):
        top, left = row * cell_height, column * cell_width
        cell = on_panel[top : top + cell_height, left : left + cell_width]
        # The module was mirrored and then turned clockwise, which this undoes.
        tiles[tile] = np.rot90(cell, turns[tile] // 90)[:, :: -1 if mirrors[tile] else 1]
    return tiles


def tiled_outputs(description: Tables, tiles: int, width: int, height: int) -> tuple[Ints, int]:
    """The output for each ``[tile, y, x, color]``, and the chips in a chain."""
    if description.wiring.file:
        module, chains, chips = listed_outputs(description, width, height, repeated=tiles > 1)
        return _repeat_chains(description, module, tiles=tiles, chains=chains, chips=chips)
    description.refuse_unused("wiring", ["chips_per_chain"], "without a wiring file")
    module, chips, bands = module_outputs(description, width, height)
    first = np.arange(tiles).reshape(-1, 1, 1, 1) * chips * outputs_per_chip(description)
    return _share_chains(description, first + module, tiles=tiles, chips=chips, bands=bands)


def _repeat_chains(
    description: Tables, module: Ints, *, tiles: int, chains: int, chips: int
) -> tuple[Ints, int]:
    """Cable listed modules one after the other, on as many sets of ``chains`` as the panel has."""
    panel, traits = description.panel, description.traits
    if tiles == 1:
        return module[None], chips
    if traits.far_end_first and description.wiring.colors_on == "chains" and not panel.mono:
        # A connector has a blue line even if the module has no use for it.
        chains += -chains % 3
    fitting = [chains * n for n in range(1, traits.max_chains // chains + 1) if tiles % n == 0]
    if panel.chains not in fitting:
        raise description.refuse(
            "panel.chains",
            f"the {tiles} modules must be shared out evenly, and each takes {chains} of the "
            f"chains; use one of {fitting}",
        )
    in_series, per_chip = tiles * chains // panel.chains, outputs_per_chip(description)
    connector, place = np.divmod(np.arange(tiles).reshape(-1, 1, 1, 1), in_series)
    chain, within = np.divmod(module, chips * per_chip)
    first = ((connector * chains + chain) * in_series + place) * chips * per_chip
    return np.where(module == UNUSED, UNUSED, first + within), in_series * chips


def _share_chains(
    description: Tables, outputs: Ints, *, tiles: int, chips: int, bands: int
) -> tuple[Ints, int]:
    """Deal out the chips of all tiles to the chains. Returns the outputs, and a chain's chips.

    A *group* is the chains that light the same pixels: three if each color has its own, else one.
    """
    chains, traits = description.panel.chains, description.traits
    by_color = description.wiring.colors_on == "chains" and not description.panel.mono
    colors, total = len(color_places(description)) if by_color else 1, tiles * chips

    def fits(groups: int) -> bool:
        if traits.far_end_first:
            return _parts(tiles, bands, groups) is not None
        return total % groups == 0

    fitting = [colors * n for n in range(1, traits.max_chains // colors + 1) if fits(n)]
    if chains not in fitting:
        raise description.refuse(
            "panel.chains",
            f"it must divide the panel's {colors * total} chips"
            + (", with a chain for each color of each band of rows" if by_color else "")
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
