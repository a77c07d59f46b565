"""Names the object that the planner was working on when it failed, so that the others can be planned without it."""

from collections.abc import Iterator
from contextlib import contextmanager

from edgechain.api.fields import Metadata


class ObjectError(RuntimeError):
    """A bug in edgechain, which one chain or network brings out. The planner that raised it must not be used again."""

    def __init__(self, metadata: Metadata, cause: Exception) -> None:
        super().__init__(f"edgechain failed on {metadata.name} ({summary(cause)}); the operator's log has more")
        self.metadata, self.cause = metadata, cause


def summary(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error)[:200]}".removesuffix(": ")


@contextmanager
def attribute_errors_to(metadata: Metadata) -> Iterator[None]:
    try:
        yield
    except ObjectError:
        raise
    except Exception as error:
        raise ObjectError(metadata, error) from error
