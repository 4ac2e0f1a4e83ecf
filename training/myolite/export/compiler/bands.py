"""Where a weighted layer finds its inputs: in its input itself, or in a band (see band.h)."""

from dataclasses import dataclass

from myolite.export.compiler.layers import Layer, Weighted

WIDEST_TILE = 4
_ROOMY_VALUES = 512  # enough that filling a band costs little besides the values themselves


@dataclass(frozen=True)
class Band:
    """lines: of the output, that it serves. before, after: zeros in each row."""

    lines: int
    before: int
    after: int
    size_bytes: int


@dataclass(frozen=True)
class Taps:
    """A kernel's taps, `rows` by `columns`. The rest count input values: from one row or column of
    the kernel to the next, from one line of the output to the next, and along a tile.
    """

    rows: int
    row_pitch: int
    columns: int
    column_pitch: int
    line_advance: int
    advance: int


def _margins(layer: Weighted) -> tuple[int, int]:
    after = max(layer.columns.reach - layer.columns.size, 0)
    return layer.columns.padding * layer.channels, after * layer.channels


def band_for(layer: Layer, wide_input: bool, roomy: bool) -> Band | None:
    """A roomy band is faster, as fewer of its rows are moved down for the next."""
    if not isinstance(layer, Weighted) or layer.kernel == "dense":
        return None
    rows = layer.rows
    if wide_input and not rows.padded and not layer.columns.padded:
        return None
    pitch, shared = layer.row_values + sum(_margins(layer)), max(rows.span - rows.stride, 0)
    least = WIDEST_TILE if layer.columns.outputs == 1 else 1
    fresh_rows = max(4 * shared, _ROOMY_VALUES // pitch) if roomy else shared // 2 * (least > 1)
    lines = max(-(-fresh_rows // (rows.stride * least)), 1) * least
    lines = min(lines, layer.lines // layer.images)
    return Band(lines, *_margins(layer), 2 * pitch * ((lines - 1) * rows.stride + rows.span))


def taps_of(layer: Weighted) -> Taps:
    rows, columns = layer.rows, layer.columns
    pitch = layer.row_values + sum(_margins(layer))
    line_advance = rows.stride * pitch
    advance = line_advance if columns.outputs == 1 else columns.stride * layer.channels
    down, across = rows.dilation * pitch, columns.dilation * layer.channels
    if columns.kernel == 1:
        return Taps(1, rows.kernel * down, rows.kernel, down, line_advance, advance)
    return Taps(rows.kernel, down, columns.kernel, across, line_advance, advance)


def runs_of(layer: Weighted) -> tuple[int, int]:
    """The consecutive values in one of a convolution's runs, and the runs in a row: see conv.h."""
    taps = taps_of(layer)
    if taps.column_pitch == layer.channels:
        return taps.columns * layer.channels, 1
    return layer.channels, taps.columns
