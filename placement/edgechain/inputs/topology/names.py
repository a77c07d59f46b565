"""From what a source calls its nodes to the names of sites."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection

from pydantic import TypeAdapter, ValidationError

from edgechain.api.fields import SiteName

_SITE_NAME = TypeAdapter(SiteName)
WITHOUT_BASE = str.maketrans({"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "\u0131": "i"})
"""Letters that Unicode does not take apart into a Latin one and an accent."""
_STEM = 56
"""Leaves room in a DNS label for the number that tells namesakes apart."""


def is_site_name(text: str) -> bool:
    try:
        _SITE_NAME.validate_python(text)
    except ValidationError:
        return False
    return True


def is_unnamed(label: str) -> bool:
    """The Topology Zoo calls a junction of cables `None` or `?`."""
    return label.strip().lower() == "none" or not any(map(str.isalnum, label))


def slug(text: str) -> str:
    """A DNS label, or nothing if the text has no Latin letter and no digit."""
    latin = unicodedata.normalize("NFKD", text.lower().translate(WITHOUT_BASE)).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", latin.lower())[:_STEM].strip("-")


def stem(label: str) -> str:
    if is_unnamed(label):
        return "junction"
    words = slug(label)
    return f"site-{words}"[:_STEM] if words.isdecimal() else words or "site"


def distinct(stems: Collection[str], reserved: Collection[str] = ()) -> list[str]:
    """Each stem as it is, or with a number if it is taken."""
    names, taken, last = [], set(reserved), Counter[str]()
    for wanted in stems:
        name = wanted
        while name in taken:
            last[wanted] += 1
            name = f"{wanted}-{last[wanted] + 1}"
        names.append(name)
        taken.add(name)
    return names
