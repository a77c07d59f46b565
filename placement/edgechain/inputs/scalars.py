"""What kubectl makes of unquoted text, which is not quite what PyYAML does.

Both follow YAML 1.1, but to kubectl `y`, `n`, `08`, `0o7` and `1e3` are not text, while `1:30` and dates are. It then
sends JSON, in which `80.0` has become `80`.
"""

import math
import re
from functools import lru_cache

import yaml

Scalar = str | int | float | bool | None

_WORDS: dict[str, Scalar] = {
    spelt: value
    for value, words in (
        (True, ("y", "yes", "true", "on")),
        (False, ("n", "no", "false", "off")),
        (None, ("", "~", "null")),
        (math.nan, (".nan", ".NaN")),
        (math.inf, (".inf", ".Inf", "+.inf", "+.Inf")),
        (-math.inf, ("-.inf", "-.Inf")),
    )
    for word in words
    for spelt in (word, word.capitalize(), word.upper())
}
_INTEGER = re.compile(r"[-+]?(0[xX][0-9a-fA-F]+|0[oO][0-7]+|0[bB][01]+|(0[0-7]*))")
_DECIMAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_INT64 = 2**63


@lru_cache(maxsize=4096)
def unquoted(text: str) -> Scalar:
    """The value of a scalar that has no quotes."""
    if text in _WORDS:
        return _WORDS[text]
    if text[0] not in "0123456789+-.":
        return text
    digits = text if text[0] == "." else text.replace("_", "")
    if (found := _INTEGER.fullmatch(digits)) and -_INT64 <= (whole := int(digits, 8 if found[2] else 0)) < 2 * _INT64:
        return whole
    return value if _DECIMAL.fullmatch(digits) and math.isfinite(value := number(digits)) else text


def number(digits: str) -> int | float:
    """A decimal number as it reaches the API server: whole if it can be, and infinite if it is too large."""
    if len(digits) <= 20 and digits.lstrip("+-").isdecimal() and abs(whole := int(digits)) < _INT64:
        return whole
    value = float(digits)
    return int(value) if value.is_integer() and abs(value) < _INT64 else value


def as_text(value: Scalar) -> str:
    """A scalar as JSON spells it, without quotes."""
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


class Dumper(yaml.CSafeDumper):
    """Writes what both kubectl and PyYAML read back as it was, and no aliases."""

    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if unquoted(text) == text else "'")


Dumper.add_representer(str, Dumper.represent_text)
