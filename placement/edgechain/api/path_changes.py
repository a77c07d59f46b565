"""How the paths of a chain differ from those that it had. Events, metrics and what-ifs all go by this."""

from typing import NamedTuple

from edgechain.api.placement import ChainPath, Placements


class PathChange(NamedTuple):
    """One path of a chain, before and after. It is None on the side where it does not exist."""

    old: ChainPath | None
    new: ChainPath | None

    @property
    def is_failover(self) -> bool:
        """Whether it was a standby and is now active."""
        return bool(self.old and self.new and self.old.is_standby and not self.new.is_standby)

    @property
    def is_move(self) -> bool:
        """Whether it has been placed on other instances or routes than it last had."""
        return bool(self.old and self.new and self.new.placement and not self.old.latest.same_path(self.new.placement))


def path_changes(old: Placements, new: Placements) -> list[PathChange]:
    """Each new path with the one that it was, and then the paths that are gone.

    Paths are paired by their IDs. One with a new ID succeeds a path of its share and role whose own ID is gone.
    """
    before, ids = {path.id: path for path in old}, {path.id for path in new}
    gone = {(path.share, path.role): path for path in old if path.id not in ids}
    changes = [PathChange(before.get(path.id) or gone.pop((path.share, path.role), None), path) for path in new]
    return changes + [PathChange(path, None) for path in gone.values()]
