"""Groups the chains that share instances."""

from collections.abc import Callable, Collection, Iterable

from edgechain.api.fields import Key


def sharing_groups(keys: Collection[Key], instances: Callable[[Key], Iterable[str]]) -> list[list[Key]]:
    """The connected components of chains that have an instance in common. The order of the chains is kept."""
    if len(keys) < 2:
        return [list(keys)] if keys else []
    from networkx.utils import UnionFind  # it takes long to load, and most plans never get here

    components: UnionFind[object] = UnionFind()
    for key in keys:
        components.union(key, *((key[0], "instance", name) for name in instances(key)))
    groups: dict[object, list[Key]] = {}
    for key in keys:
        groups.setdefault(components[key], []).append(key)
    return list(groups.values())
