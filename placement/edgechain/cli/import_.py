"""`edgechain import`: print an EdgeNetwork from a file that another tool, or a person, wrote."""

import json
import re
import sys
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated

import typer
import yaml
from pydantic import TypeAdapter, ValidationError

from edgechain.api.fields import ObjectName
from edgechain.api.units import parse_duration, parse_rate
from edgechain.cli.arguments import refuse, warn
from edgechain.inputs.errors import InputError
from edgechain.inputs.files import label_of
from edgechain.model.cluster.pods import Manifest

_MAX_ANNOTATIONS = 256 * 1024
_NOT_ALWAYS_TEXT = re.compile(r"(?i:y|n|yes|no|on|off|true|false|null)|(?![0-9.]+([num]?s|[kMGT]|Gi)$)[0-9].*")


class Format(StrEnum):
    """The output formats of `edgechain import`."""

    YAML = "yaml"
    JSON = "json"


def _checked(parse: Callable[[str], int]) -> Callable[[str], int]:
    def parser(text: str) -> int:
        try:
            return parse(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parser


def _object_name(text: str) -> str:
    try:
        return TypeAdapter[str](ObjectName).validate_python(text)
    except ValidationError:
        raise typer.BadParameter(f"{text!r} is not a name; use lower-case letters, digits, - and .") from None


def import_network(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A CSV of links, GraphML, GML, node-link JSON or Rocketfuel latencies; - for standard input; or a "
            "topohub name such as sndlib/germany50.",
        ),
    ],
    name: Annotated[
        str | None,
        typer.Option("--name", parser=_object_name, metavar="NAME", help="Of the network. By default the file's."),
    ] = None,
    latency: Annotated[
        int | None,
        typer.Option(
            parser=_checked(parse_duration),
            metavar="DURATION",
            help="For links with no latency, length or coordinates.",
        ),
    ] = None,
    bandwidth: Annotated[
        int | None,
        typer.Option(parser=_checked(parse_rate), metavar="RATE", help="For links with none. By default unlimited."),
    ] = None,
    nodes: Annotated[
        bool, typer.Option("--nodes", help="Also print a made-up Node for each site, to plan with offline.")
    ] = False,
    output: Annotated[Format, typer.Option("--output", "-o", help="How to print the manifests.")] = Format.YAML,
) -> None:
    """Print an EdgeNetwork from a topology file.

    Warns on standard error of all that it had to guess. Exits 2 on bad input.
    """
    from edgechain.inputs.topology import survey
    from edgechain.inputs.topology.manifests import network_manifest, node_manifests
    from edgechain.inputs.topology.names import slug

    try:
        topology = survey(source, latency=latency)
    except InputError as error:
        refuse(error)
    network = network_manifest(topology, name or slug(topology.graph.name) or "imported", bandwidth)
    for warning in (*topology.guesses, *_cautions(network)):
        warn(f"{label_of(source)}: {warning}")

    manifests = [network, *(node_manifests(topology) if nodes else ())]
    if output is Format.YAML:
        yaml.dump_all(manifests, sys.stdout, Dumper=_Dumper, sort_keys=False, width=400)
    else:
        typer.echo(json.dumps({"apiVersion": "v1", "kind": "List", "items": manifests} if nodes else network, indent=2))


def _cautions(network: Manifest) -> list[str]:
    links, cautions = network["spec"]["links"], []
    if unlimited := sum("bandwidth" not in link for link in links):
        cautions.append(f"{unlimited} of {len(links)} links state no speed and are unlimited; --bandwidth sets one")
    # kubectl keeps a copy of the whole object in one more annotation.
    copy, own = (json.dumps(part, separators=(",", ":")) for part in (network, network["metadata"]))
    if len(copy) + len(own) > _MAX_ANNOTATIONS - 100:
        cautions.append("the network is too large for a plain kubectl apply; use kubectl apply --server-side")
    return cautions


class _Dumper(yaml.SafeDumper):
    """Quotes what any YAML reader may take for a number or a boolean. PyYAML would leave `n`, `08` and `1e3` bare."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = "|" if "\n" in text else '"' if _NOT_ALWAYS_TEXT.fullmatch(text) else None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)

    def represent_fields(self, fields: Manifest) -> yaml.MappingNode:
        """A site or a link takes one line."""
        is_flat = not any(isinstance(value, dict | list) or "\n" in str(value) for value in fields.values())
        return self.represent_mapping("tag:yaml.org,2002:map", fields, flow_style=is_flat)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(dict, _Dumper.represent_fields)
