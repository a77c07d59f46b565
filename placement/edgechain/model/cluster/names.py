"""The names of the Deployments and Services that run instances and gateways."""

import base64
import hashlib
import re


def instance_name(function: str, *identity: object) -> str:
    """A name that suits a Service too: a DNS label that starts with a letter, short enough for its pods' suffixes."""
    stem = re.sub(r"^[^a-z]", r"fn-\g<0>", function.replace(".", "-"))[:38].rstrip("-")
    digest = hashlib.sha256(repr((function, *identity)).encode()).digest()
    return f"{stem}-{base64.b32encode(digest).decode().lower()[:6]}"
