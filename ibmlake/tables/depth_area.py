"""The zones of a bed from a depth-area table: a hypsographic one, or one of depth classes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ibmlake.errors import InputError, counted
from ibmlake.model.vector import Floats
from ibmlake.tables.cells import Column, shown
from ibmlake.tables.depths import read_depths
from ibmlake.tables.numbers import read_numbers
from ibmlake.tables.options import Options
from ibmlake.tables.qualifiers import check_qualifiers
from ibmlake.tables.table import Source, Table
from ibmlake.tables.values import chosen_rows, note_codes, with_values


def read_zones(
    source: Source, *, cumulative: bool, zones: int | None, **given: Any
) -> tuple[Floats, Floats, list[str]]:
    """Each zone's depth and share of the area, from the shallowest, and notes.

    The column `value` has depths, and `at` areas: those below each depth if `cumulative`, and
    else those of depth classes. With `zones`, the bed is cut anew into so many equal steps.
    """
    options = Options(**given)
    table = with_values(chosen_rows(source, options), options)
    table = with_values(table, replace(options, value=str(options.at)))  # codes count in both
    check_qualifiers(table, options)
    depth_cells, area_cells = table.columns[options.value], table.columns[str(options.at)]
    depths = _depths(table, options, cumulative)
    areas = read_numbers(area_cells, options.decimal, table.notes)
    note_codes(area_cells, areas, table.notes)
    if areas.min() < 0 or not areas.any():
        raise area_cells.refusal_at(
            int(areas.argmin()), "is no area. Areas must be 0 or more, and not all 0."
        )
    rows = np.argsort(depths, kind="stable")
    if cumulative:
        _check_contours(depth_cells, area_cells, depths, areas, rows)
        depths, areas = _between_contours(depths[rows], areas[rows], zones, table, depth_cells)
    else:
        depths, areas = _classes(depth_cells, depths, areas, zones)
    depths, shares = depths[areas > 0], areas[areas > 0] / areas.sum()
    meaning = "the area below each depth" if cumulative else "the area of each depth class"
    table.notes.append(
        area_cells.note(f"read as {meaning}. That gives {counted(len(depths), 'zone')} from ")
        + f"{depths[0]:.3g} to {depths[-1]:.3g} m, and a mean depth of {depths @ shares:.3g} m."
    )
    return depths, shares, list(dict.fromkeys(table.notes))


def _depths(table: Table, options: Options, cumulative: bool) -> Floats:
    """In metres. A class lies halfway between its limits, and a curve may go on above the water."""
    column = table.columns[options.value]
    upper, lower = read_depths(table, options.value, options.decimal, options.transform)
    if cumulative and (upper < lower).any():
        raise column.refusal_at(
            0, "is a depth class, but area_below goes with single depths. Give area_in_class."
        )
    if upper.min() < 0 and not (cumulative and lower.max() > 0):
        remedy = (
            "Check the transform, or leave out the dry rows with where."
            if options.transform
            else "For negative depths give transform = { scale = -1 }, and for elevations add the "
            "water level as offset."
        )
        raise column.refusal_at(
            int(upper.argmin()), f"lies above the surface. Depths count downwards from 0. {remedy}"
        )
    rows = np.lexsort((lower, upper))
    for row in rows[1:][(upper[rows[1:]] < lower[rows[:-1]]) | (np.diff(lower[rows]) == 0)]:
        raise column.refusal_at(
            row,
            "is there twice, or overlaps another class. Keep one row for each depth. If the table "
            'holds several lakes, choose one, as in where = { lake = "Wingra" }.',
        )
    return (upper + lower) / 2


def _check_contours(
    depth_cells: Column, area_cells: Column, depths: Floats, areas: Floats, rows: Any
) -> None:
    otherwise = "If each row has the area of one depth class, give area_in_class instead."
    for row in rows[1:][np.diff(areas[rows]) > 0]:
        raise area_cells.refusal_at(
            row,
            "is more than the area at the depth above it, but the area below a depth can only "
            f"shrink downwards. Correct it. {otherwise} If {shown(depth_cells.name)} holds "
            "elevations, give transform = { scale = -1, offset = ... } with the water level.",
        )
    if depths[rows[0]] > 0:
        raise depth_cells.refusal_at(
            rows[0],
            "is the least depth of a row without empty cells, so the area of the shallows is not "
            f"known. Add a row with depth 0 and the whole lake's area. {otherwise}",
        )
    if len(rows) == 1:
        raise depth_cells.refusal_at(0, "is the only depth. Add the deeper contours.")


def _between_contours(
    depths: Floats, areas: Floats, zones: int | None, table: Table, cells: Column
) -> tuple[Floats, Floats]:
    """The area shrinks in a straight line from each contour to the next."""
    wet = np.append(0.0, depths[depths > 0])
    depths, areas = wet, np.interp(wet, depths, areas)
    if not areas[0]:
        raise InputError(cells.note("all the area lies above the surface. Check the transform."))
    last = min(int((areas > 0).sum()), len(depths) - 1)  # rows below the deepest point add nothing
    edges = np.linspace(0, depths[last], zones + 1) if zones else depths
    middles, bands = (edges[:-1] + edges[1:]) / 2, -np.diff(np.interp(edges, depths, areas))
    if areas[-1]:
        table.notes.append(
            cells.note(f"{100 * areas[-1] / areas[0]:.3g} % of the area lies below the last ")
            + f"depth, {depths[-1]:.3g} m, and is given that depth as a zone of its own. "
            "To place it better, add a row with the greatest depth and an area of 0."
        )
    return np.append(middles, depths[-1]), np.append(bands, areas[-1])


def _classes(
    cells: Column, depths: Floats, areas: Floats, zones: int | None
) -> tuple[Floats, Floats]:
    """Classes that are merged get their mean depth, weighed by area."""
    if not depths.all():
        raise cells.refusal_at(
            int(depths.argmin()),
            "cannot be the depth of a class. Give each class its middle, or its limits as in 0-1. "
            "If each row has the whole area below that depth, give area_below instead.",
        )
    depths, areas = depths[areas > 0], areas[areas > 0]
    if zones is None or zones >= len(depths):
        return np.sort(depths), areas[np.argsort(depths)]
    zone = np.searchsorted(np.linspace(depths.min(), depths.max(), zones + 1)[1:-1], depths)
    merged = np.bincount(zone, areas).astype(float)
    return np.bincount(zone, areas * depths) / np.where(merged > 0, merged, 1.0), merged
