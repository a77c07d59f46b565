"""Small random problems, as lists of manifests, tight enough that every rule binds often.

A problem has one network `net`, and its chains are `running-N`, with a valid `status.placement`, and `waiting-N`.
Every reference resolves. The first value of each choice is the plainest, so that a failure shrinks to what matters.
"""

from functools import cache
from itertools import combinations, islice, pairwise

from hypothesis import strategies as st

from edgechain.api.network import ObjectiveName
from tests.support import builders as b
from tests.support.brute_force import World

objectives = st.sampled_from(ObjectiveName)

_FUNCTIONS = ("f", "g", "h")
_PRIORITIES = {"high": 100, "low": -1}


@cache
def _indexes(count):
    return st.sampled_from(range(count))


def _pick(draw, values):
    """Like drawing from `st.sampled_from(values)`, without building a strategy each time."""
    return values[draw(_indexes(len(values)))]


def _fields(draw, **choices):
    """One value for each field; None leaves the field out."""
    drawn = {field: _pick(draw, values) for field, values in choices.items()}
    return {field: value for field, value in drawn.items() if value is not None}


def _one_in(draw, n):
    return _pick(draw, range(n)) == n - 1


def _some(draw, values):
    """One or two."""
    return list(dict.fromkeys(_pick(draw, values) for _ in range(_pick(draw, (1, 2)))))


def _network(draw, sites):
    queues = [{"capacity": "500M", "packetSize": 25_000}, {"capacity": "350M", "packetSize": 50_000}]
    fields = {
        site: _fields(
            draw,
            forwardingRules=[None] * 5 + [1, 2, 3],
            access=[None] * 3 + queues,
            delayFactor=[None, None, 0.5, 2],
            instanceCostFactor=[None, None, 0.5, 3],
            processingCostFactor=[None, None, 2],
        )
        for site in sites
    }
    links = [
        b.link(
            *ends,
            **_fields(
                draw,
                latency=["1ms", "2ms", "5ms", "0ms"],
                bandwidth=[None, "100M", "200M", "300M", "500M"],
                cost=[None, 0, 0.002, 0.05],
            ),
        )
        for ends in combinations(sites, 2)
        if not _one_in(draw, 16 if ends in pairwise(sites) else 3)
    ]
    return b.network(links, fields, placement=_fields(draw, loadFactor=[None, None, 0.8]))


def _nodes(draw, sites, count):
    for index in range(count):
        site = _pick(draw, sites[index:] + sites[:index])
        name = f"{site}-{index}"
        yield b.node(
            name,
            **_fields(
                draw,
                cpu=[4, 2, 3, 6],
                gpus=[1, 0, 0, 2],
                resources=[None] * 5 + [{"pods": "2"}],
                labels=[{"fast": "yes"}, {"fast": "yes"}, None],
                unschedulable=[None] * 15 + [True],
            ),
        )
        if _one_in(draw, 6):
            yield b.pod(f"other-{index}", name)


def _variant(draw, shared):
    return _fields(
        draw,
        capacity=[None, "250M", "300M", "500M"],
        maxFlows=[None, None, 1, 2],
        delay=[None, "500us", "1ms", "3ms"],
        cost=[None, {"instance": 4}, {"instance": 0.5, "perMbps": 0.02}],
        cpuPerGbps=[None] if shared else [None, "5"],
    )


def _function(draw, name):
    shared = not _one_in(draw, 3)
    template = b.template(**_fields(draw, cpu=[1, 1, 2], nodeSelector=[None] * 5 + [{"fast": "yes"}]))
    gpu = _variant(draw, shared) if draw(st.booleans()) else None
    if gpu is not None and _one_in(draw, 8):
        return b.function(name, gpu=gpu, shared=shared, cpu_variant=False, template=template)
    return b.function(name, gpu=gpu, shared=shared, template=template, **_variant(draw, shared))


def _gpu_policy(draw, sites, may_refuse):
    modes = ["Preferred", "Preferred", "Allowed", "Required"] + ["Never"] * may_refuse
    return _fields(draw, mode=modes) | ({"sites": _some(draw, sites)} if _one_in(draw, 5) else {})


def _chain(draw, name, others, sites, functions, length):
    on_cpu = {function["metadata"]["name"]: "cpu" in function["spec"] for function in functions}
    entries = []
    for index in range(length):
        entry = {"name": f"m{index}", "function": _pick(draw, list(on_cpu))}
        if index and _one_in(draw, 3):
            entry["parallel"] = True
        if _one_in(draw, 6):
            entry["sites"] = _some(draw, sites)
        if _one_in(draw, 6):
            entry["gpu"] = _gpu_policy(draw, sites, on_cpu[entry["function"]])
        entries.append(entry)
    spec = _fields(
        draw,
        rate=["100M", "100M", "50M", "150M", "200M"],
        egress=[None, *sites],
        maxLatency=[None, None, "15ms", "10ms", "7ms", "5ms", "3ms"],
        priorityClassName=[None, None, *_PRIORITIES],
        colocate=[None] * 5 + [True],
    )
    if draw(st.booleans()):
        spec["gpu"] = _gpu_policy(draw, sites, all(on_cpu.values()))
    if others and _one_in(draw, 5):
        spec["antiAffinity"] = {"chains": _some(draw, others)} | _fields(draw, scope=[None, "Site"])
    return b.chain(name, entries, _some(draw, sites), **spec)


@st.composite
def problems(draw, sites=(2, 4), nodes=(2, 4), length=(1, 3), running=(0, 3), waiting=(1, 4)):
    """Each argument is the least and the most. Running chains that find no room are left out."""

    def count(bounds):
        return _pick(draw, range(bounds[0], bounds[1] + 1))

    places = list("abcdefgh"[: count(sites)])
    functions = [_function(draw, name) for name in _FUNCTIONS[: count((1, len(_FUNCTIONS)))]]
    manifests = [_network(draw, places), *_nodes(draw, places, count(nodes)), *functions]
    manifests += [b.priority_class(name, value) for name, value in _PRIORITIES.items()]

    old = [f"running-{index}" for index in range(count(running))]
    names = old + [f"waiting-{index}" for index in range(count(waiting))]
    chains = [_chain(draw, name, sorted(set(names) - {name}), places, functions, count(length)) for name in names]
    world = World.of(manifests + chains[: len(old)])
    for manifest, chain in zip(chains, world.waiting, strict=False):
        if choices := list(islice(world.placements(chain, every_route=False), 24)):
            choice = _pick(draw, choices)
            world = world.plus(choice)
            manifests.append(manifest | {"status": {"placement": choice.record()}})
    return manifests + chains[len(old) :]


@st.composite
def multipath_problems(draw, **bounds):
    """Most of the chains ask for a standby or may be split, and some of those have a rate that needs it."""
    manifests = draw(problems(**{"nodes": (3, 5), "length": (1, 2)} | bounds))
    standbys = [{"scope": "Node"}, {"scope": "Site"}, None, {"required": True}, {"scope": "Site", "required": True}]
    for manifest in manifests:
        if manifest["kind"] == "ServiceChain":
            manifest["spec"] |= _fields(draw, standby=standbys, maxPaths=[None, 2, 3])
            if "maxPaths" in manifest["spec"] and "status" not in manifest:
                manifest["spec"] |= _fields(draw, rate=["400M", "600M", None])
    return manifests


def single_chains():
    """One waiting chain among running ones: for `World.placements` and `World.most_preferred`."""
    return problems(waiting=(1, 1))


def tiny_batches():
    """Few enough choices for `World.best_score`."""
    return problems(sites=(2, 3), nodes=(2, 3), length=(1, 2), running=(0, 1), waiting=(2, 3))
