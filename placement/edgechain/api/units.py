"""Rates, durations and Kubernetes quantities: read into integers, and written back for people.

Inside edgechain a rate is bit/s, a duration nanoseconds, CPU millicores, and any other resource whole units, so that
booking and releasing cancel exactly. Fractions round up. The patterns also go into the CRDs, so they must stay RE2.
"""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

MAX_RATE = 10**14
MAX_DURATION = 24 * 3600 * 10**9
MAX_AMOUNT = 2**60
MAX_LENGTH = 32

_POSITIVE = r"0*[1-9][0-9]*(?:[.][0-9]+)?|0+[.]0*[1-9][0-9]*"
RATE_PATTERN = rf"^({_POSITIVE})(?:e([0-9][0-9]?)| ?(k|[KMGT]i?)| ?([kKmMgGtT]i?)?(?:bps|bit/s))?$"
_DURATION_PART = r"([0-9]+(?:[.][0-9]+)?) ?(ns|us|µs|μs|ms|s|m|h)"
DURATION_PATTERN = rf"^(?:{_DURATION_PART})+$"
QUANTITY_PATTERN = r"^[+]?([0-9]+(?:[.][0-9]*)?|[.][0-9]+)(?:[eE]([-+]?[0-9][0-9]?)|([numkMGTPE]|[KMGTPE]i))?$"

_FACTORS = (
    {"": Decimal(1), "n": Decimal("1e-9"), "u": Decimal("1e-6"), "m": Decimal("1e-3"), "k": Decimal(1000)}
    | {prefix: Decimal(1000**power) for power, prefix in enumerate("KMGTPE", 1)}
    | {f"{prefix}i": Decimal(1024**power) for power, prefix in enumerate("KMGTPE", 1)}
)
_NANOSECONDS = {
    "ns": 1,
    "us": 10**3,
    "µs": 10**3,
    "μs": 10**3,
    "ms": 10**6,
    "s": 10**9,
    "m": 6 * 10**10,
    "h": 36 * 10**11,
}
_SPELT_OUT = {
    word: unit
    for unit, words in (
        ("us", ("usec", "microsecond")),
        ("ms", ("msec", "milli", "millisecond")),
        ("s", ("sec", "second")),
        ("m", ("min", "minute")),
        ("h", ("hr", "hour")),
    )
    for word in words
}
_MOST_NAMED = 12


def _tidy(text: str) -> str:
    """Without spaces, and with a point for a decimal comma. A comma before three digits may be either, and stays."""
    return re.sub(r"^[.]", "0.", re.sub(r",(?![0-9]{3})", ".", "".join(text.split())))


def _advice(pattern: str, guess: str) -> str:
    return f"did you mean {guess}?" if re.fullmatch(pattern, guess) else ""


def _text(value: object, example: str) -> str:
    if type(value) is str and len(value) <= MAX_LENGTH and value[:1] != "-":
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"must be a value such as {example}")
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is longer than {MAX_LENGTH} characters; write a value such as {example}")
    if text.startswith("-"):
        raise ValueError(f"{text} is negative")
    return text


def parse_rate(value: object) -> int:
    """Bit/s from `50M`, `1.5G`, `50 Mbit/s` or a bare whole number."""
    if isinstance(value, float) and value > 0 and not value.is_integer():
        raise ValueError(f"{value} is not a whole number of bit/s; did you mean {value}M or {value}G?")
    return _rate(_text(value, "50M"))


@lru_cache(maxsize=4096)
def _rate(text: str) -> int:
    if found := re.fullmatch(RATE_PATTERN, text):
        number, exponent, prefix, spelt = found.groups("")
        rate = math.ceil(Decimal(number).scaleb(int(exponent or 0)) * _FACTORS[prefix or spelt.capitalize()])
        if rate > MAX_RATE:
            raise ValueError(f"{text} is above the limit of {format_rate(MAX_RATE)}")
        return rate
    if re.match(r"[0.]+($|[^0-9.,])", text):
        raise ValueError(f"{text} is zero; a rate must be positive")
    if found := re.fullmatch(r"([0-9.]+) ?m", text):
        raise ValueError(f"{text} means milli, a thousandth of a bit/s; for megabits write {found[1]}M")
    if re.fullmatch(r"[0-9.]+ ?[a-zA-Z]{0,2}B(ps|/s)?", text):
        raise ValueError(f"{text} is in bytes; rates are in bit/s, so multiply by 8 and write a value such as 400M")
    tidy = re.sub("(b|bits?|b/s|bits/s|bps)$", "", _tidy(text), flags=re.IGNORECASE).upper()
    advice = _advice(RATE_PATTERN, tidy) or "write bit/s as in 50M, 1.5G or 50Mbps"
    raise ValueError(f"{text!r} is not a rate; {advice}")


def parse_duration(value: object) -> int:
    """Nanoseconds from `250us`, `2.5 ms` or `1m30s`."""
    return _duration(_text(value, "25ms"))


@lru_cache(maxsize=4096)
def _duration(text: str) -> int:
    if re.fullmatch(DURATION_PATTERN, text):
        total = math.ceil(sum(Decimal(n) * _NANOSECONDS[unit] for n, unit in re.findall(_DURATION_PART, text)))
        if total > MAX_DURATION:
            raise ValueError(f"{text} is above the limit of 24h")
        return total
    if re.fullmatch(r"[0-9.]+", text):
        raise ValueError(f"{text} has no unit; write {text}ms or {text}s")
    tidy = re.sub("[a-z]+", lambda unit: _SPELT_OUT.get(unit[0].removesuffix("s"), unit[0]), _tidy(text).lower())
    advice = _advice(DURATION_PATTERN, tidy) or "write a value such as 250us, 2.5ms or 1m30s"
    raise ValueError(f"{text!r} is not a duration; {advice}")


def parse_amount(resource: str, value: object) -> int:
    """A Kubernetes quantity, in millicores for `cpu` and in whole units for any other resource."""
    return _amount(_text(value, "500m or 1Gi"), 1000 if resource == "cpu" else 1)


@lru_cache(maxsize=4096)
def _amount(text: str, scale: int) -> int:
    found = re.fullmatch(QUANTITY_PATTERN, text)
    if not found:
        tidy = re.sub("([kmgt])(i?b|i)$", lambda unit: f"{unit[1].upper()}i", _tidy(text), flags=re.IGNORECASE)
        advice = _advice(QUANTITY_PATTERN, tidy) or "write a value such as 500m, 2 or 1Gi"
        raise ValueError(f"{text!r} is not a Kubernetes quantity; {advice}")
    number, exponent, suffix = found.groups("")
    return min(math.ceil(Decimal(number).scaleb(int(exponent or 0)) * _FACTORS[suffix] * scale), MAX_AMOUNT)


def _shifted(value: int, digits: int) -> str:
    return f"{Decimal(int(value)).scaleb(-digits).normalize():f}"


@lru_cache(maxsize=4096)
def format_rate(rate: int) -> str:
    """The exact rate, with the largest prefix that leaves a whole part."""
    for digits, prefix in ((12, "T"), (9, "G"), (6, "M"), (3, "k")):
        if rate >= 10**digits:
            return _shifted(rate, digits) + prefix
    return str(rate)


def format_duration(nanoseconds: int) -> str:
    """The duration to the nearest microsecond, or exactly when it is less than a millisecond."""
    if 0 < nanoseconds < 10**6:
        return _shifted(nanoseconds, 3) + "us"
    microseconds = (nanoseconds + 500) // 1000
    return _shifted(microseconds, 6) + "s" if microseconds >= 10**6 else _shifted(microseconds, 3) + "ms"


@lru_cache(maxsize=4096)
def format_amount(resource: str, amount: int) -> str:
    """The exact amount as a Kubernetes quantity."""
    if resource == "cpu":
        return f"{amount}m" if amount % 1000 else str(amount // 1000)
    if amount and "/" not in resource and resource != "pods":
        for power, suffix in ((40, "Ti"), (30, "Gi"), (20, "Mi"), (10, "Ki")):
            if amount % 2**power == 0:
                return f"{amount >> power}{suffix}"
    return str(amount)


def rounded_up(latency: float) -> str:
    """A latency for a message. It never reads as equal to a bound that it breaks, and will do as the new bound."""
    return format_duration(int(latency) if latency < 10**6 else math.ceil(latency / 1000) * 1000)


def listed(names: Iterable[str]) -> str:
    """Names for a message, without the middle of a long list."""
    shown = list(names)
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED // 2 : -_MOST_NAMED // 2] = [f"({len(shown) - _MOST_NAMED} more)"]
    return ", ".join(shown)
