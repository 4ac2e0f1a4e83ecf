import pytest
from hypothesis import given
from hypothesis import strategies as st
from myolite.errors import MyoliteError
from myolite.papers import RECIPES, load_recipe
from myolite.recipe import MAX_EXTENDS


def write(folder, text, name="mine.yaml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("name", ["default", *RECIPES])
def test_a_recipe_survives_being_written_out(name, tmp_path):
    assert load_recipe(write(tmp_path, load_recipe(name).to_yaml())) == load_recipe(name)


def test_set_lies_over_the_file_which_lies_over_what_it_extends(tmp_path):
    write(tmp_path, "seed: 3\nwindow: {ms: 150, hop_ms: 10}", "base.yaml")
    recipe = load_recipe(write(tmp_path, "extends: base.yaml\nwindow: {ms: 120}"), ["seed=9"])
    assert (recipe.seed, recipe.window.ms, recipe.window.hop_ms) == (9, 120, 10)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("training: {stpes: 5}", ["'training.stpes'", "Did you mean 'steps'"]),
        ("windw: {ms: 5}", ["'windw'", "Did you mean 'window'"]),
        ("network: {layers: [{kind: conv, filter: 3}]}", ["filter'", "Did you mean 'filters'"]),
        ("window: {ms: -4}", ["'window.ms' cannot be -4", "greater than 0", "'auto'"]),
        ("window: {ms: .nan}", ["'window.ms'"]),
        ("frontend: {features: [mva]}", ["'frontend.features.0' cannot be 'mva'", "'mav'"]),
        ("prune: {kind: filter}", ["'prune.kind'", "'filters'"]),
        ("seed: 1\nseed: 2", ["line 2", "given twice"]),
        ("a: &x [1]\nb: *x", ["alias"]),
        ("a: " + "[" * 5000, ["nests deeper"]),
        ("- 1", ["does not hold settings"]),
        ("format: 2", ["format 2", "Upgrade"]),
        ("extends: mine.yaml", [f"more than {MAX_EXTENDS} deep"]),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(text, said, tmp_path):
    with pytest.raises(MyoliteError) as refusal:
        load_recipe(write(tmp_path, text))
    for words in ["mine.yaml", *said]:
        assert words in str(refusal.value)


def test_an_unknown_recipe_gets_the_nearest_name():
    with pytest.raises(MyoliteError, match="Did you mean 'reddy2021'"):
        load_recipe("redy2021")


def test_an_exponent_with_no_point_is_a_number():
    assert load_recipe("default", ["training.learning_rate=1e-5"]).training.learning_rate == 1e-5


@given(
    st.sampled_from(["seed", "window", "window.ms", "split.test", "network.layers", "x.y", ""]),
    st.text("[]{}:,-.!&*%#'\" \n019aeuto", max_size=12),
)
def test_any_setting_is_taken_or_refused_in_words(key, value):
    try:
        assert load_recipe("default", [f"{key}={value}"]).format == 1
    except MyoliteError as refusal:
        assert "--set" in refusal.cause
