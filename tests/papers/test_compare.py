from pathlib import Path

import pytest
from comparison.compare import check_page, compare
from comparison.entries import ENTRIES, UCI_DAYS, Entry
from comparison.markdown import filled, table
from comparison.runs import recipe_of
from myolite.device.build import has_m4_tools
from myolite.errors import MyoliteError
from myolite.papers import load_recipe

needs_m4 = pytest.mark.skipif(not has_m4_tools(), reason="needs Arm GCC and QEMU")


@needs_m4
@pytest.mark.slow
def test_a_finished_step_is_not_done_again_unless_asked(real_data, tmp_path):
    one_day = f"{UCI_DAYS}/{min(path.name for path in (real_data / UCI_DAYS).glob('*.mat'))}"
    entry = Entry("tiny", one_day, "santacruz", ("published.epochs=50",), headline=False)

    def steps(again=(), bench_again=()):
        told = []
        result = compare(real_data, tmp_path, None, again, bench_again, told.append, [entry])[
            "tiny"
        ]
        assert result.mismatches == "0 of 25"
        assert result.instructions("compiled") > result.run.quantized().macs
        return [line.split()[1] for line in told]

    assert steps() == ["training", "quantizing", "on"]
    assert steps() == []
    assert steps(bench_again=["t*"]) == ["on"]
    beside = recipe_of(Entry("default-tiny", one_day, "default", beside="tiny"), tmp_path)
    assert (beside.split, beside.decision.trigger) == (load_recipe("santacruz").split, "onset")
    assert beside.training == load_recipe().training


def test_missing_data_and_a_mistyped_name_are_told_before_any_training(tmp_path):
    with pytest.raises(MyoliteError, match="database2 does not exist"):
        compare(tmp_path, tmp_path / "work", None, [], [], print)
    with pytest.raises(MyoliteError, match="Did you mean 'reddy2021'"):
        compare(tmp_path, tmp_path / "work", None, ["redy2021"], [], print)
    assert not (tmp_path / "work").exists()


def test_an_entry_comes_after_those_that_it_draws_on():
    earlier = {None}
    for entry in ENTRIES:
        assert {entry.beside, entry.twin} <= earlier
        assert entry.name not in earlier
        load_recipe(entry.recipe, entry.settings)
        earlier.add(entry.name)


def test_a_table_replaces_only_what_is_between_its_marks():
    page = "a\n<!-- x -->old<!-- /x -->\nb\n<!-- y --><!-- /y -->"
    text = table(["name", "n", "share", "none"], [["\\1", 1234, 0.5, None]])
    assert text.splitlines()[2] == "| \\1 | 1,234 | 0.500 | - |"
    assert filled(page, {"x": text}, "page") == page.replace("old", f"\n\n{text}\n\n")
    with pytest.raises(MyoliteError, match="<!-- /z -->"):
        filled(page, {"z": text}, "page")


def test_the_page_has_a_place_for_every_table(tmp_path):
    check_page(Path(__file__).parents[2] / "docs" / "papers.md")
    (tmp_path / "other.md").write_text("# Other")
    with pytest.raises(MyoliteError, match="no place"):
        check_page(tmp_path / "other.md")
