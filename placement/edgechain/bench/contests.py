"""Three ways to set contenders against one another on a scenario. Every plan goes through the verifier."""

from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

from edgechain.api.fields import Key
from edgechain.bench.bounds import ADMISSION, Proven, reported, tightest
from edgechain.bench.results import Result
from edgechain.bench.scenarios.parts import Manifest
from edgechain.bench.trial import Contender, Trial
from edgechain.inputs.manifests import parse
from edgechain.model.objectives import OBJECTIVES


def contest(
    manifests: Iterable[Manifest],
    seed: int,
    time_limit: float,
    *,
    batch: Sequence[Contender] = (),
    online: Sequence[Contender] = (),
    measure: str | None = None,
    bound: Callable[[Trial], Iterable[Proven]] | None = None,
) -> list[Result]:
    """A `batch` contender gets all chains in one round, and an `online` one a round for each, in order of arrival.

    The last result is the bound, if one is known. Each plan's `measure` is also given as a share of it.
    """
    snapshot, results = parse(manifests).snapshot, []
    proven: list[Proven] = []
    for contender in (*batch, *online):
        trial = Trial(snapshot, seed)
        rounds = [trial.chains] if contender in batch else [[chain] for chain in trial.chains]
        outcomes = [trial.play(contender, chains, time_limit) for chains in rounds]
        figures, note = trial.figures() | {"time_limit_s": time_limit}, ""
        if contender in batch:
            note, claim = outcomes[0].note, outcomes[0].bound
            proven += reported(contender.name, claim, figures, OBJECTIVES[trial.network.spec.placement.objective])
            if claim:
                figures["own_gap_pct"], note = 100 * claim.gap, claim.describe()
        results.append(Result(contender.name, contender.role, figures, note))

    all_fit = any(result.figures["admitted"] == result.figures["chains"] for result in results)
    proven += [one for one in (bound(Trial(snapshot)) if bound else ()) if all_fit or one.figure in ADMISSION]
    if best := tightest(proven):
        limits = {one.figure: one.limit for one in best}
        if "admitted" in limits:
            limits["admitted_pct"] = 100 * limits["admitted"] / results[0].figures["chains"]
        results.append(Result("bound", "bound", limits, "; ".join(f"{one.figure}: {one.source}" for one in best)))
        if measure and (limit := limits.get(measure)):
            for result in results:
                result.figures["of_bound_pct"] = 100 * result.figures[measure] / limit
    return results


def each_alone(
    manifests: Iterable[Manifest], seed: int, time_limit: float, contenders: Sequence[Contender]
) -> list[Result]:
    """Every chain meets the network as it is at the start. Costs are compared on the chains that all have placed."""
    snapshot = parse(manifests).snapshot
    trials = {contender: Trial(snapshot, seed) for contender in contenders}
    added = {contender: _added_costs(trial, contender, time_limit) for contender, trial in trials.items()}
    common = [key for key in snapshot.chains if all(key in costs for costs in added.values())]
    results = []
    for contender, trial in trials.items():
        costs, chains = added[contender], len(trial.chains)
        figures = {"chains": chains, "admitted": len(costs), "admitted_pct": 100 * len(costs) / chains}
        figures |= trial.effort() | {"time_limit_s": time_limit}
        if common:
            figures["cost_per_chain"] = fmean(costs[key][0] for key in common)
            figures["latency_ms"] = fmean(costs[key][1] for key in common)
        results.append(Result(contender.name, contender.role, figures, f"all placed {len(common)} of the chains"))
    return results


def _added_costs(trial: Trial, contender: Contender, time_limit: float) -> dict[Key, tuple[float, float]]:
    """The cost and the latency in milliseconds of each chain that is placed."""
    before, found = trial.cost(), {}
    for chain in trial.chains:
        trial.play(contender, [chain], time_limit)
        if chain.key in trial.ledger.bookings:
            trial.verify()
            found[chain.key] = trial.cost() - before, trial.ledger.latency(chain.key) / 1e6
            trial.release(chain.key)
    return found
