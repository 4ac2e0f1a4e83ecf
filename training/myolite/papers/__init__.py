"""The published systems. They plug into the steps from above: nothing below imports them."""

from collections.abc import Sequence
from pathlib import Path

from myolite import recipe as recipes
from myolite.config import validate
from myolite.papers.deepconvlstm import DeepConvLstm
from myolite.papers.lavin import Lavin
from myolite.papers.paper import Paper
from myolite.papers.reddy import Reddy
from myolite.papers.santacruz import SantaCruz
from myolite.papers.settings import PublishedSection
from myolite.recipe import Recipe
from myolite.steps.system import System

RECIPES = {path.stem: path for path in sorted(Path(__file__).parent.glob("recipes/*.yaml"))}

_PAPERS: dict[str, type[Paper]] = {
    "reddy2021": Reddy,
    "lavin2019": Lavin,
    "santacruz": SantaCruz,
    "deepconvlstm": DeepConvLstm,
}


def load_recipe(name_or_file: str | Path = "default", settings: Sequence[str] = ()) -> Recipe:
    """As myolite.recipe's, knowing the papers' recipes by name, and checking their section."""
    recipe = recipes.load_recipe(name_or_file, settings, RECIPES)
    return system_for(recipe, "--set" if settings else str(name_or_file)).recipe


def system_for(recipe: Recipe, source: str = "the recipe") -> System:
    if recipe.published is None:
        return System(recipe)
    settings = validate(PublishedSection, {"published": recipe.published}, source).published
    recipe = recipe.model_copy(update={"published": settings.model_dump(mode="json")})
    return _PAPERS[settings.system](recipe, settings)
