"""What a chain's owner could ask less of. These are proposals from the search, which the caller has yet to check."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import MAX_PATHS, GpuPolicy, ServiceChain
from edgechain.api.units import format_rate, listed, parse_duration, rounded_up
from edgechain.model.constraints.anti_affinity import forbidden_hosts
from edgechain.model.problem.chain import Chain
from edgechain.planning.explain.edits import Edit, Path, chain_edit, dotted, with_field
from edgechain.planning.explain.fit import Fit, find_fit
from edgechain.planning.planner import Planner

_RATES = [digits * 10**power for power in range(1, 13) for digits in range(100, 1000)]
"""From 1k up, with three digits each."""
_SEARCHES_AHEAD = 4
"""No search may take all the time, since others follow it."""
_RATE: Path = ("spec", "rate")
_BOUND: Path = ("spec", "maxLatency")
_MAX_PATHS: Path = ("spec", "maxPaths")
_LOOSER_MODES = {"Required": "Preferred", "Never": "Allowed"}


@dataclass(frozen=True, slots=True, eq=False)
class _Relaxation:
    grant: Callable[[ServiceChain], ServiceChain]
    """All the way."""
    edits: Callable[[Fit], list[Edit]]
    """As far as this placement needs it."""


def _setting(path: Path, value: object) -> Callable[[ServiceChain], ServiceChain]:
    return partial(with_field, path=path, value=value)


class SpecRelaxer:
    """Proposes weaker versions of a chain's spec that would fit. The planner's ledger must be without the chain."""

    def __init__(self, planner: Planner, source: ServiceChain, deadline: Deadline, *, protected: bool) -> None:
        """With `protected`, the chain fits only with its standbys."""
        self._deadline, self._protected = deadline, protected
        self._planner, self._source, self._key = planner, source, source.metadata.key
        self._rate = _Relaxation(_setting(_RATE, min(_RATES[0], source.spec.rate)), self._lower_rate)
        self._bound = _Relaxation(_setting(_BOUND, None), self._raise_bound)

    def fits_as_it_is(self) -> bool:
        return self._fit(self._source) is not None

    def singly(self) -> Iterator[list[Edit]]:
        """Each concession that is enough by itself."""
        for relaxation in self._relaxations():
            if not self._deadline.passed and (edits := self._least([relaxation])):
                yield edits

    def together(self) -> list[Edit]:
        """Concessions that are enough together, and of which none can be spared. The rate is spared first."""
        needed = list(self._relaxations())
        if not self._fit(self._granted(needed)):
            return []
        for relaxation in tuple(needed):
            if self._fit(self._granted(rest := [other for other in needed if other is not relaxation])):
                needed = rest
        return self._least(needed)

    def _granted(self, relaxations: Sequence[_Relaxation]) -> ServiceChain:
        source = self._source
        for relaxation in relaxations:
            source = relaxation.grant(source)
        return source

    def _fit(self, source: ServiceChain) -> Fit | None:
        chain = self._planner.resolver.resolve(source)
        if not isinstance(chain, Chain):
            return None
        return find_fit(self._planner.ledger, chain, self._deadline.share(_SEARCHES_AHEAD), protected=self._protected)

    def _least(self, relaxations: Sequence[_Relaxation]) -> list[Edit]:
        source = self._granted(relaxations)
        fit = self._fit(source)
        # The fastest first path may leave only a slow second one, so a tighter bound can still be met.
        while fit and len(fit.paths) > 1 and self._bound in relaxations and not self._deadline.passed:
            if not (faster := self._fit(with_field(source, _BOUND, max(fit.latency - 1, 0)))) or not fit.latency:
                break
            fit = faster
        if fit and self._rate in relaxations:
            lower = _RATES[: bisect_left(_RATES, self._source.spec.rate)]
            if fitting := bisect_left(lower, True, key=lambda rate: not self._fit(with_field(source, _RATE, rate))):
                fit = self._fit(with_field(source, _RATE, lower[fitting - 1]))
        return [edit for relaxation in relaxations for edit in relaxation.edits(fit)] if fit else []

    def _relaxations(self) -> Iterator[_Relaxation]:
        spec = self._source.spec
        yield self._rate
        if spec.max_latency is not None:
            yield self._bound
        if (spec.max_paths or 1) < MAX_PATHS and not self._protected:
            yield _Relaxation(_setting(_MAX_PATHS, MAX_PATHS), self._more_paths)
        if spec.standby and spec.standby.scope == "Site":
            yield self._outright(("spec", "standby", "scope"), "Node", "Node")
        if spec.standby and spec.standby.required and not self._protected:
            yield self._outright(("spec", "standby", "required"), False, "false")
        yield from self._of_gpu(("spec", "gpu"), spec.gpu, [m for m, f in enumerate(spec.functions) if not f.gpu])
        for member, function in enumerate(spec.functions):
            if function.gpu:
                yield from self._of_gpu(("spec", "functions", member, "gpu"), function.gpu, [member])
            if function.sites:
                yield self._more_sites(("spec", "functions", member, "sites"), function.sites, [member])
        if spec.colocate:
            yield self._outright(("spec", "colocate"), False, "false")
        if spec.anti_affinity and spec.anti_affinity.scope == "Site":
            yield self._outright(("spec", "antiAffinity", "scope"), "Node", "Node")
        yield _Relaxation(_unknown_to_others, self._come_near)

    def _of_gpu(self, path: Path, gpu: GpuPolicy, members: list[int]) -> Iterator[_Relaxation]:
        if mode := _LOOSER_MODES.get(gpu.mode):
            yield self._outright((*path, "mode"), mode, mode)
        if gpu.sites:
            yield self._more_sites((*path, "sites"), gpu.sites, members, on_gpu=True)

    def _outright(self, path: Path, value: object, shown: str) -> _Relaxation:
        edit = chain_edit(f"set {dotted(path)} to {shown}", self._key, path, value)
        return _Relaxation(_setting(path, value), lambda _: [edit])

    def _more_sites(self, path: Path, sites: Sequence[str], members: list[int], *, on_gpu: bool = False) -> _Relaxation:
        def edits(fit: Fit) -> list[Edit]:
            network, slots = fit.chain.network, [one.slots[member] for one in fit.paths for member in members]
            used = network.names(slot.site for slot in slots if slot.variant.gpu or not on_gpu)
            more = [site for site in dict.fromkeys(used) if site not in sites]
            words = [f"add {listed(more)} to {dotted(path)}"] if more else []
            if unknown := [site for site in sites if site not in network.index]:
                words.append(f"remove {listed(unknown)} from {dotted(path)}")
            value = (*(site for site in sites if site not in unknown), *more)
            return [chain_edit(", and ".join(words), self._key, path, value)] if words else []

        return _Relaxation(_setting(path, ()), edits)

    def _lower_rate(self, fit: Fit) -> list[Edit]:
        rate = format_rate(fit.chain.rate)
        return [chain_edit(f"lower spec.rate to {rate}", self._key, _RATE, fit.chain.rate, rate)]

    def _raise_bound(self, fit: Fit) -> list[Edit]:
        bound = rounded_up(fit.latency)
        return [chain_edit(f"raise spec.maxLatency to {bound}", self._key, _BOUND, parse_duration(bound), bound)]

    def _more_paths(self, fit: Fit) -> list[Edit]:
        if fit.shares <= (self._source.spec.max_paths or 1):
            return []
        return [chain_edit(f"raise spec.maxPaths to {fit.shares}", self._key, _MAX_PATHS, fit.shares)]

    def _come_near(self, fit: Fit) -> list[Edit]:
        """Anti-affinity holds both ways, so it may be another chain's spec that has to change."""
        (namespace, name), hosts = self._key, {slot.host for slot in fit.slots}
        ledger, sources = self._planner.ledger, self._planner.sources
        own = self._source.spec.anti_affinity
        edits, near = [], []
        for (space, other), source in sources.items():
            theirs = source.spec.anti_affinity if isinstance(source, ServiceChain) else None
            if space != namespace or other == name:
                continue
            for rule, named in ((own, other), (theirs, name)):
                if not rule or named not in rule.chains:
                    continue
                only = replace(fit.chain, anti_affinity=rule.model_copy(update={"chains": (other,)}))
                if hosts.isdisjoint(forbidden_hosts(ledger, only)):
                    continue
                if rule is own:
                    near.append(other)
                else:
                    edits.append(_stop_avoiding((space, other), rule.chains, [name], f" of the chain {other}"))
        return [_stop_avoiding(self._key, own.chains, near), *edits] if own and near else edits


def _unknown_to_others(source: ServiceChain) -> ServiceChain:
    """Without its own anti-affinity, and under a name that no other chain's can hold."""
    return with_field(with_field(source, ("spec", "antiAffinity"), None), ("metadata", "name"), "")


def _stop_avoiding(key: tuple[str, str], chains: Sequence[str], names: Sequence[str], whose: str = "") -> Edit:
    path, rest = ("spec", "antiAffinity", "chains"), tuple(chain for chain in chains if chain not in names)
    return chain_edit(f"remove {listed(names)} from {dotted(path)}{whose}", key, path, rest)
