"""The operator with bugs put in, to run as a program.

`heu` books what it can and then raises if it has a chain named `poison`. `appro` computes for ever, heedless of its
deadline. Resolving a chain named `unreadable` raises. The record of a chain named `miswritten` has a wrong route.
"""

from dataclasses import replace

from edgechain.algorithms.papers import appro, heu
from edgechain.api.chain import ServiceChain
from edgechain.model.ledger import records
from edgechain.model.resolver import Resolver
from edgechain_operator.main import main

_HEU, _RESOLVE, _WRITE_RECORD = heu.ALGORITHM, Resolver.resolve, records.write_record


def _crash(problem, parameters):
    outcome = _HEU.place(problem, parameters)
    if any(chain.key[1] == "poison" for chain in problem.chains):
        raise ZeroDivisionError("the solver broke")
    return outcome


def _spin(*_):
    print("spinning", flush=True)
    while True:
        pass


def _resolve(resolver, chain):
    if isinstance(chain, ServiceChain) and chain.metadata.name == "unreadable":
        raise OverflowError("too big")
    return _RESOLVE(resolver, chain)


def _write_record(ledger, key, *more):
    record = _WRITE_RECORD(ledger, key, *more)
    astray = tuple(route.model_copy(update={"path": ("b",)}) for route in record.routes)
    return record.model_copy(update={"routes": astray}) if key[1] == "miswritten" else record


if __name__ == "__main__":
    heu.ALGORITHM = replace(heu.ALGORITHM, place=_crash)
    appro.ALGORITHM = replace(appro.ALGORITHM, place=_spin)
    Resolver.resolve = _resolve
    records.write_record = _write_record
    main()
