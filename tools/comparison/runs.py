"""Take an entry through train, quantize, export and the harness, skipping what is done."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from myolite.data.load import load_dataset
from myolite.data.options import ReadOptions
from myolite.device.bench import bench, store_bench, stored_benches
from myolite.device.emulator import build_firmware, start_firmware
from myolite.device.link import connect
from myolite.export.project import export_project
from myolite.papers import load_recipe, system_for
from myolite.recipe import Recipe
from myolite.run import Run, open_run
from myolite.steps.prepare import prepare
from myolite.steps.quantize import quantize_run
from myolite.steps.train import train_prepared
from myolite.tflite.graph import read_graph
from peers import tflm

from comparison.entries import Entry

HEADLINE_WINDOWS = 250
VARIANT_WINDOWS = 25
BENCH_MACS = 160_000_000  # a large network gets fewer windows

Tell = Callable[[str], None]


def recipe_of(entry: Entry, work: Path) -> Recipe:
    recipe = load_recipe(entry.recipe, entry.settings)
    if not entry.beside:
        return recipe
    other = open_run(work / entry.beside)
    theirs, decision = other.recipe.to_dict(), other.recipe.decision
    changes = {key: theirs[key] for key in ("seed", "data", "split", "window")}
    changes["window"]["hop_ms"] = 1000 * other.hop_samples / other.rate_hz
    if decision.trigger == "onset":
        changes["decision.trigger"] = "onset"
        changes["window"]["ms"] = decision.onset.span_ms + decision.onset.before_ms
    return recipe.changed(changes)


def quantized_run(entry: Entry, data: Path, work: Path, again: bool, tell: Tell) -> Run:
    """The entry's run in `work`. With `again`, it is trained even if it is there."""
    path = work / entry.name
    if again or not (path / "run.json").exists():
        tell("training")
        dataset = load_dataset([str(data / entry.data)], ReadOptions())
        prepared = prepare(dataset, recipe_of(entry, work), None, system_for)
        baselines = open_run(work / entry.twin).record.baselines if entry.twin else None
        train_prepared(prepared, path, baselines=baselines)
    run = open_run(path)
    if not (path / "quantized.json").exists():
        tell("quantizing")
        run = quantize_run(run, system_for)
    return run


def bench_run(entry: Entry, run: Run, library: Path | None, again: bool, tell: Tell) -> None:
    """Keep in the run what the harness finds on the emulator. TFLite Micro needs `library`."""
    graph = read_graph(run.model_bytes())
    library = library if entry.headline else None
    engines = ["compiled"] + ["tflm"] * (library is not None)
    modes = ["windows"] + ["stream"] * (entry.headline and run.recipe.decision.trigger == "onset")
    done = set() if again else {(found["engine"], found["mode"]) for found in stored_benches(run)}
    most = HEADLINE_WINDOWS if entry.headline else VARIANT_WINDOWS
    limit = max(min(most, BENCH_MACS // max(graph.macs, 1)), 1)
    for engine in engines:
        if all((engine, mode) in done for mode in modes):
            continue
        tell(f"on the emulator, with the {engine} engine")
        with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
            export_project(run, Path(folder, "project"), source="serial")
            source = Path(folder, "project", "src")
            flags: list[str] = []
            if library and engine == "tflm":
                built = tflm.build_engine(library, graph, source)
                flags = [*(str(file) for file in built if file.suffix != ".c"), *tflm.LINK_FLAGS]
            program = build_firmware(source, "m4", flags)
            with start_firmware(program, "m4") as emulator, connect(emulator.port) as link:
                for mode in modes:
                    store_bench(run, bench(link, run, mode == "stream", limit))
