"""What the API server demands of a custom resource's metadata, beyond the few fields that edgechain reads."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt

from edgechain.api.fields import LabelKey, LabelValue
from edgechain.api.rules import Fault, Ruled, Written, fields_of, items_of

_MAX_ANNOTATIONS = 256 * 2**10


def _short_parts(key: str) -> str:
    prefix, _, name = key.rpartition("/")
    if len(prefix) > 253 or len(name) > 63:
        raise ValueError("a key may have 253 characters before its /, and 63 after")
    return key


def _time(text: str) -> str:
    try:
        if datetime.fromisoformat(text).tzinfo and text[10] == "T":
            return text
    except ValueError:
        pass
    raise ValueError("must be a time such as 2026-01-31T12:00:00Z")


def _lower(key: Any) -> Any:
    return key.lower() if isinstance(key, str) else key


_Key = Annotated[LabelKey, AfterValidator(_short_parts)]
_Time = Annotated[str, AfterValidator(_time)]
_Given = Annotated[str, Field(min_length=1)]


class OwnerReference(Ruled):
    """An owner reference in an object's metadata."""

    api_version: str = Field(pattern="^([^/]*/)?[^/]+$")
    kind: _Given
    name: _Given
    uid: _Given
    controller: StrictBool = False
    block_owner_deletion: StrictBool = False

    @classmethod
    def faults(cls, data: Written) -> Iterator[Fault]:
        if (data.get("apiVersion"), data.get("kind")) == ("v1", "Event"):
            yield (), "an Event cannot be an owner"


class ObjectMeta(Ruled):
    """A custom resource's whole metadata. `name` and `namespace` are checked with the resource."""

    name: Any = None
    namespace: Any = None
    managed_fields: tuple[dict[str, Any] | None, ...] = ()
    generate_name: str = Field("", max_length=253, pattern="^(([a-z0-9]([-a-z0-9]*[a-z0-9])?[.])*[a-z0-9][-a-z0-9]*)?$")
    labels: dict[_Key, LabelValue | None] | None = None
    annotations: dict[Annotated[_Key, BeforeValidator(_lower)], str | None] | None = None
    finalizers: tuple[_Key, ...] = ()
    owner_references: tuple[OwnerReference, ...] = ()
    uid: str = ""
    resource_version: str = ""
    self_link: str = ""
    generation: StrictInt = 0
    creation_timestamp: _Time | None = None
    deletion_timestamp: _Time | None = None
    deletion_grace_period_seconds: StrictInt = 0

    @classmethod
    def faults(cls, data: Written) -> Iterator[Fault]:
        pairs = fields_of(data.get("annotations")).items()
        if len("".join([f"{key}{value or ''}" for key, value in pairs]).encode()) > _MAX_ANNOTATIONS:
            yield ("annotations",), f"may have {_MAX_ANNOTATIONS >> 10} KiB in all"
        if (owners := data.get("ownerReferences")) and (
            sum(fields_of(owner).get("controller") is True for owner in items_of(owners)) > 1
        ):
            yield ("ownerReferences",), "only one owner may be the controller"
        if "orphan" in (finalizers := items_of(data.get("finalizers"))) and "foregroundDeletion" in finalizers:
            yield ("finalizers",), "orphan and foregroundDeletion rule each other out"
