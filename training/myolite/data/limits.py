"""Bounds well above real use, so that a wrong file is refused before it costs time or memory."""

from myolite.errors import MyoliteError

MAX_FILE_BYTES = 4 * 1024**3
MAX_DOCUMENT_BYTES = 256 * 1024**2  # JSON and xlsx, which take many times their size to parse
MAX_VALUES = 1_000_000_000  # samples x channels of a data set: 4 GB as float32
MAX_FILES = 50_000
MAX_CHANNELS = 256
MAX_COLUMNS = 1024
MAX_WINDOW_COLUMNS = 65_536  # where each row holds several samples of every channel
MAX_CLASSES = 256
MIN_RATE_HZ = 1
MAX_RATE_HZ = 100_000

WIDE_CURE = (
    "If each row is a channel, give --channels-in rows. If each row is a window or a trial, give "
    "--samples-per-row with its number of samples."
)


def check_size(name: object, size_bytes: int, limit_bytes: int = MAX_FILE_BYTES) -> None:
    if size_bytes > limit_bytes:
        raise MyoliteError(
            f"{name} holds {size_bytes / 1024**2:,.0f} MB, and the limit for such a file is "
            f"{limit_bytes / 1024**2:,.0f} MB.",
            "Check that it is a recording, and cut it into several files.",
        )


def check_values(name: object, values: int) -> None:
    if values > MAX_VALUES:
        raise MyoliteError(
            f"{name} holds over {MAX_VALUES:,} values (samples x channels), which is the limit.",
            "Use fewer recordings, or fewer channels with --channels.",
        )


def check_channels(name: object, channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise MyoliteError(
            f"{name} has {channels} channels, and the limit is {MAX_CHANNELS}.",
            f"Pick some with --channels. {WIDE_CURE}",
        )


def check_columns(name: object, columns: int, windowed: bool) -> None:
    most = MAX_WINDOW_COLUMNS if windowed else MAX_COLUMNS
    if columns > most:
        raise MyoliteError(f"{name} has {columns:,} columns, and the limit is {most:,}.", WIDE_CURE)


def check_classes(name: object, classes: int) -> None:
    if classes > MAX_CLASSES:
        raise MyoliteError(
            f"{name} has {classes} different labels, and the limit is {MAX_CLASSES}.",
            "Say where the labels are with --label-column, --labels-from or --label-pattern.",
        )
