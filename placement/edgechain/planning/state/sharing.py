"""Groups the chains that share something, such as an instance."""

from collections.abc import Callable, Collection, Hashable, Iterable

from edgechain.api.fields import Key


def sharing_groups(keys: Collection[Key], uses: Callable[[Key], Iterable[Hashable]]) -> list[list[Key]]:
    """The connected components of chains that use something in common. The order of the chains is kept."""
    if len(keys) < 2:
        return [list(keys)] if keys else []
    from networkx.utils import UnionFind  # it takes long to load, and most plans never get here

    components: UnionFind[object] = UnionFind()
    for key in keys:
        components.union(key, *((thing,) for thing in uses(key)))
    groups: dict[object, list[Key]] = {}
    for key in keys:
        groups.setdefault(components[key], []).append(key)
    return list(groups.values())
