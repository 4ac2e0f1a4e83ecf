"""Every stored format has a version. docs/runs.md lists them."""

from myolite.errors import MyoliteError


def refuse_later(source: object, version: int, known: int) -> None:
    """A later release may mean something else by the same keys, so nothing is guessed."""
    if version > known:
        raise MyoliteError(
            f"{source} has format {version}, but this myolite reads up to {known}.",
            "Upgrade myolite.",
        )
