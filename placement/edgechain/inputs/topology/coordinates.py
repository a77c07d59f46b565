"""The annotation in which an EdgeNetwork keeps its sites' coordinates: a line of `site latitude longitude` for each.

Lines take less room than JSON, whose quotes `kubectl apply` would escape in the copy that it keeps.
"""

from collections.abc import Container, Mapping

from edgechain.inputs.topology.geography import Position


def write_coordinates(positions: Mapping[str, Position]) -> str:
    return "".join(f"{site} {_degrees(at.latitude)} {_degrees(at.longitude)}\n" for site, at in positions.items())


def _degrees(value: float) -> str:
    """A coordinate, rounded to about ten metres."""
    return f"{value:z.4f}".rstrip("0").rstrip(".")


def read_coordinates(text: str, sites: Container[str]) -> tuple[dict[str, Position], list[str]]:
    """The positions, and what is wrong with the lines that were passed over. Nothing validates an annotation."""
    positions, faults = {}, []
    for number, line in enumerate(text.splitlines(), 1):
        if not (words := line.split()):
            continue
        if words[0] not in sites:
            faults.append(f"line {number}: {words[0][:63]} is not in spec.sites")
        elif words[0] in positions:
            faults.append(f"line {number}: {words[0]} comes twice")
        elif position := _position(words[1:]):
            positions[words[0]] = position
        else:
            faults.append(f"line {number}: expected latitude and longitude in degrees, as in {words[0]} 52.52 13.4")
    return positions, faults


def _position(words: list[str]) -> Position | None:
    try:
        latitude, longitude = map(float, words)
    except ValueError:
        return None
    position = Position(longitude, latitude)
    return position if position.is_on_earth else None
