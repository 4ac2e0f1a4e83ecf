"""The runs that the comparison is made of. Data paths lie inside the user's data folder."""

from dataclasses import dataclass
from itertools import product

UCI_DAYS = "uci-grasps/database2"
DB1_PERSON = "ninapro/db1/S1_A1_E1.mat"
DB5 = "ninapro/db5"


@dataclass(frozen=True)
class Entry:
    """beside: the entry whose channels, split and window a default model takes.
    twin: an earlier entry with the same windows, and so the same baselines.
    headline: it stands in the first table, so it runs on both engines.
    """

    name: str
    data: str
    recipe: str
    settings: tuple[str, ...] = ()
    beside: str | None = None
    twin: str | None = None
    headline: bool = True


LAVIN_VARIANTS = tuple(
    product(("cnn", "ann", "windowed"), ("raw", "rms"), ("categorical", "binary"))
)
SANTACRUZ_DAYS = {"day2": "[day_2]", "day3": "[day_3]", "pooled": "[day_2, day_3]"}
SANTACRUZ_NETWORKS = tuple(product(("softmax", "sigmoid"), (1, 2)))


def lavin_name(network: str, given: str, loss: str) -> str:
    return f"lavin2019-{network}-{given}-{loss}"


def santacruz_name(days: str, output: str, normalization: int) -> str:
    return f"santacruz-{days}-{output}-{normalization}"


LAVIN_BEST = lavin_name("windowed", "raw", "categorical")


def _lavin(network: str, given: str, loss: str) -> Entry:
    name = lavin_name(network, given, loss)
    settings = (f"published.network={network}", f"published.input={given}", f"training.loss={loss}")
    first = lavin_name("cnn" if network == "ann" else network, given, "categorical")
    twin = None if name == first else first
    return Entry(name, DB5, "lavin2019", settings, twin=twin, headline=name == LAVIN_BEST)


def _santacruz(days: str, output: str, normalization: int) -> Entry:
    settings = (
        f"published.train_days={SANTACRUZ_DAYS[days]}",
        f"network.output={output}",
        f"published.normalization={normalization}",
    )
    name = santacruz_name(days, output, normalization)
    return Entry(name, UCI_DAYS, "santacruz", settings, twin="santacruz", headline=False)


ENTRIES = (
    Entry("reddy2021", UCI_DAYS, "reddy2021"),
    Entry("deepconvlstm", DB1_PERSON, "deepconvlstm"),
    Entry("deepconvlstm-narrow", DB1_PERSON, "deepconvlstm-narrow"),
    *(_lavin(*variant) for variant in LAVIN_VARIANTS),
    Entry("santacruz", UCI_DAYS, "santacruz"),
    *(_santacruz(days, *network) for days in SANTACRUZ_DAYS for network in SANTACRUZ_NETWORKS),
    Entry("default-reddy2021", UCI_DAYS, "default", beside="reddy2021"),
    Entry("default-lavin2019", DB5, "default", beside=LAVIN_BEST),
    Entry("default-santacruz", UCI_DAYS, "default", beside="santacruz"),
    Entry("default-deepconvlstm", DB1_PERSON, "default", beside="deepconvlstm"),
)
