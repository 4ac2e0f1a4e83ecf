"""The one exception that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager

_TRAINING_PACKAGES = {
    "optuna",
    "sklearn",
    "tensorflow",
    "tensorflow_model_optimization",
    "tf_keras",
}


class MyoliteError(Exception):
    """Something that the user can mend. The message names the file, the cause and the cure."""

    def __init__(self, cause: str, cure: str = "") -> None:
        super().__init__(f"{cause}\n{cure}" if cure else cause)
        self.cause = cause
        self.cure = cure


@contextmanager
def explained() -> Iterator[None]:
    """Turn the other failures that a user can mend into MyoliteError."""
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package == "ai_edge_litert":
            raise MyoliteError(
                "this command needs LiteRT, which is not installed.",
                "Run: pip install ai-edge-litert. Intel Macs have none; see docs/install.md.",
            ) from error
        if package not in _TRAINING_PACKAGES:
            raise
        raise MyoliteError(
            f"this command needs {error.name}, which is not installed.",
            "Install myolite with its 'train' extra: pip install '.[train]' in a checkout.",
        ) from error
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MyoliteError(
            f"{error.filename or 'a file'} cannot be used: {error.strerror or error}.",
            "Check the path, its permissions and the free disk space.",
        ) from error
