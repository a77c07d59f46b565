"""Ports and ranges of ports, as fields."""

import re
from typing import Annotated, Any

from pydantic import Field, PlainValidator, StrictInt, WithJsonSchema

from edgechain.api.fields import cel

PORTS_PATTERN = "^[1-9][0-9]{0,4}(-[1-9][0-9]{0,4})?$"
_PORTS = "must be a port from 1 to 65535, or a rising range of them such as 8000-8080"


def port_range(ports: int | str) -> tuple[int, int]:
    """The first and the last."""
    first, _, last = str(ports).partition("-")
    return int(first), int(last or first)


def _ports(ports: Any) -> int | str:
    if isinstance(ports, float) and ports.is_integer():
        ports = int(ports)
    if not isinstance(ports, int | str) or not re.fullmatch(PORTS_PATTERN, str(ports)):
        raise ValueError(_PORTS)
    first, last = port_range(ports)
    if not first <= last <= 65535:
        raise ValueError(_PORTS)
    return ports


Port = Annotated[StrictInt, Field(ge=1, le=65535)]
_PortRange = Annotated[
    int | str,
    PlainValidator(_ports),
    WithJsonSchema(
        {"x-kubernetes-int-or-string": True, "maxLength": 11}
        | cel(
            (
                f"type(self) == int ? self >= 1 && self <= 65535 : self.matches('{PORTS_PATTERN}')"
                " && [self.split('-')].all(p, int(p[0]) <= int(p[size(p) - 1]) && int(p[size(p) - 1]) <= 65535)",
                _PORTS,
            )
        )
    ),
]
PortRanges = Annotated[tuple[_PortRange, ...], Field(min_length=1, max_length=64)]
