"""What the Secret of `linkMetrics.secretName` adds to a request. Errors name its keys, and never its values."""

import base64
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from urllib.parse import quote, quote_plus

_HEADER = "header."
_RESERVED = frozenset(
    {
        "accept-encoding",
        "connection",
        "content-encoding",
        "content-length",
        "content-type",
        "expect",
        "host",
        "keep-alive",
        "te",
        "trailer",
        "transfer-encoding",
        "upgrade",
    }
)
"""Headers that address or frame the request, which is the HTTP client's work."""
_CONTROL = re.compile(rb"[\x00-\x1f\x7f]")
_SHORTEST_INSIDE_WORDS = 4
"""A shorter value, such as the tenant `a`, is redacted only where it is a whole word."""


class SecretError(Exception):
    """The Secret cannot be used. The message is the rest of a sentence that starts with the Secret's name."""


@dataclass(frozen=True, slots=True)
class Credentials:
    """The headers of each request, and the certificate authorities to trust."""

    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    authorities: str = ""
    """PEM certificates, in place of the system's."""
    values: frozenset[str] = field(default=frozenset(), repr=False)
    """The texts that must not be repeated."""

    @classmethod
    def from_secret(cls, data: Mapping[str, bytes]) -> "Credentials":
        """Other keys are ignored, since the Secret may serve other programs too."""
        headers = _extra_headers(data)
        values = list(headers.values())
        authorizations = {_HEADER + name: text for name, text in headers.items() if name.lower() == "authorization"}
        if token := _line(data, "token"):
            authorizations["token"] = f"Bearer {token}"
        if login := _login(data, is_needed=not authorizations):
            authorizations["username with password"] = f"Basic {base64.b64encode(b':'.join(login)).decode()}"
            values += [part.decode(errors="replace") for part in login]
        if len(authorizations) > 1:
            raise SecretError(f"sets the Authorization header more than once, by {' and by '.join(authorizations)}")
        for text in authorizations.values():
            headers = {name: value for name, value in headers.items() if name.lower() != "authorization"}
            headers["Authorization"] = text
            values.append(text.partition(" ")[2])
        authorities = data.get("ca.crt", b"").decode(errors="replace").strip()
        if not headers and not authorities:
            raise SecretError(f"has none of the keys token, username, password, {_HEADER}NAME and ca.crt")
        tenants = [part.strip() for value in values for part in value.split("|")]  # Mimir names them one at a time
        return cls(headers, authorities, frozenset(filter(None, values + tenants)))

    def redacted(self, text: str) -> str:
        """A server's words without the Secret's values, which servers repeat in errors and warnings."""
        spellings = sorted({one for value in self.values for one in _spellings(value)}, key=len, reverse=True)
        patterns = [
            re.escape(one) if len(one) >= _SHORTEST_INSIDE_WORDS else rf"(?<![^\W_]){re.escape(one)}(?![^\W_])"
            for one in spellings
        ]
        return re.sub("|".join(patterns), "[redacted]", text, flags=re.IGNORECASE) if patterns else text


def _spellings(value: str) -> Iterator[str]:
    """As it is, between quotes, and in a URL."""
    yield from (value, json.dumps(value)[1:-1], json.dumps(value, ensure_ascii=False)[1:-1])
    yield from (quote(value), quote_plus(value))


def _line(data: Mapping[str, bytes], key: str) -> str:
    value = data.get(key, b"").decode(errors="replace").strip()
    if not (value.isascii() and value.isprintable()):
        raise SecretError(f"has a key {key} whose value is not one line of ASCII")
    return value


def _extra_headers(data: Mapping[str, bytes]) -> dict[str, str]:
    """Kubernetes allows no character in a key that HTTP forbids in a header's name."""
    headers: dict[str, str] = {}
    for key in sorted(key for key in data if key.startswith(_HEADER)):
        name = key.removeprefix(_HEADER)
        if not name:
            raise SecretError(f"has a key {key} that names no header; write it like {_HEADER}X-Scope-OrgID")
        if name.lower() in _RESERVED:
            raise SecretError(f"has a key {key}, but only the operator may set that header")
        if twin := next((other for other in headers if other.lower() == name.lower()), None):
            raise SecretError(f"has the keys {_HEADER}{twin} and {key}, which name the same header")
        headers[name] = _line(data, key)
        if not headers[name]:
            raise SecretError(f"has a key {key} whose value is empty")
    return headers


def _login(data: Mapping[str, bytes], *, is_needed: bool) -> tuple[bytes, bytes] | None:
    """The username and password. Half a pair is an error only if nothing else authenticates the request."""
    # A password may start or end with a space, so only the line end that a file leaves is removed.
    username, password = (data.get(key, b"").rstrip(b"\r\n") for key in ("username", "password"))
    if not username or "password" not in data:
        if is_needed and (username or password):
            raise SecretError("has a username but no password" if username else "has a password but no username")
        return None
    for key, value in (("username", username), ("password", password)):
        if _CONTROL.search(value):
            raise SecretError(f"has a key {key} whose value holds a line break or another control character")
    if b":" in username:
        raise SecretError("has a username with a colon, which basic authentication cannot send")
    return username, password
