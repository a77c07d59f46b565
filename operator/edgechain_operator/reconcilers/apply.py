"""Writes a Deployment, a Service, an EndpointSlice or a budget, where it differs from what it should be."""

from http import HTTPStatus
from typing import Any

from edgechain.api.fields import Key
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.workloads import DIGEST, GENERATION, RESTARTED_AT, SpecView, Workload
from edgechain_operator.kube.client import ApiError, Client, Object
from edgechain_operator.kube.store import Store
from edgechain_operator.reconcilers import manifests
from edgechain_operator.reconcilers.manifests import Meta

_ANNOTATIONS = "/metadata/annotations"
_OWNERS = "/metadata/ownerReferences"


def _metadata_patch(live: Workload, meta: Meta) -> Object:
    found, annotations = meta.over(live.labels, live.annotations)
    fields: Object = {"/metadata/labels": found} if found != live.labels else {}
    if annotations != live.annotations:
        fields[_ANNOTATIONS] = annotations
    if live.owners != {owner["uid"] for owner in meta.owners}:
        fields[_OWNERS] = meta.owners
    return fields


class Applier:
    """Creates, patches and deletes the objects that edgechain owns."""

    def __init__(self, client: Client, cache: Cache) -> None:
        self._client, self._cache = client, cache

    async def deployment(self, key: Key, meta: Meta, spec: Object | None) -> None:
        """Without a spec it keeps the one that it has, but for its number of replicas."""
        store = self._cache.deployments
        live, digest = store.items.get(key), manifests.digest(spec) if spec else None
        if spec and not live:
            body = manifests.manifest(kinds.DEPLOYMENT, key, meta, spec)
            body["metadata"]["annotations"] |= {DIGEST: digest, GENERATION: "1"}
            await self._create(store, body)
        if not live or live.leaving:
            return
        fields = _metadata_patch(live, meta)
        if spec and live.digest != digest:
            if live.restarted_at:  # or undoing `kubectl rollout restart` would restart the pod a second time
                spec["template"]["metadata"]["annotations"][RESTARTED_AT] = live.restarted_at
            fields["/spec"] = spec
        elif live.replicas != 1:
            fields["/spec/replicas"] = 1
        if digest and fields.keys() & {"/spec", _ANNOTATIONS}:  # either raises the generation
            stamp = {DIGEST: digest, GENERATION: str(live.generation + 1)}
            fields[_ANNOTATIONS] = fields.get(_ANNOTATIONS, live.annotations) | stamp
        await self._replace(store, key, fields)

    async def apply(self, store: Store[Any], key: Key, meta: Meta, spec: Object | None) -> None:
        """A Service or a budget. Without a spec it keeps the one that it has."""
        live: SpecView | None = store.items.get(key)
        if spec and not live:
            await self._create(store, manifests.manifest(store.kind, key, meta, spec))
        elif live and not live.leaving:
            changed = {
                f"/spec/{field}": value for field, value in (spec or {}).items() if live.spec.get(field) != value
            }
            await self._replace(store, key, _metadata_patch(live, meta) | changed)

    async def endpoint_slice(self, key: Key, meta: Meta, fields: Object) -> None:
        store = self._cache.endpoint_slices
        if not (live := store.items.get(key)):
            body = manifests.manifest(store.kind, key, meta, {})
            del body["spec"]
            await self._create(store, body | fields)
        elif live.spec["addressType"] != fields["addressType"]:
            await self.delete(store, key)  # the field is immutable, and the deletion brings this key back
        elif not live.leaving:
            changed = {f"/{field}": value for field, value in fields.items() if live.spec[field] != value}
            await self._replace(store, key, _metadata_patch(live, meta) | changed)

    async def relabel_pod(self, key: Key, label: str, value: str) -> None:
        await self._replace(self._cache.pods, key, {f"/metadata/labels/{label}": value})

    async def _create(self, store: Store[Any], body: Object) -> None:
        try:
            store.observe(await self._client.create(store.kind, body))
        except ApiError as error:
            if error.status != HTTPStatus.CONFLICT:
                raise
            await self._adopt(store, body["metadata"])

    async def _adopt(self, store: Store[Any], wanted: Object) -> None:
        """The name is taken. If by an object that has one of our owners, someone has changed our labels on it."""
        path = store.kind.path(wanted["namespace"], wanted["name"])
        found = (await self._client.get(path))["metadata"]
        is_labelled = wanted["labels"].items() <= found.get("labels", {}).items()  # and the watch has yet to say so
        if not is_labelled and all(
            owner not in wanted["ownerReferences"] for owner in found.get("ownerReferences", ())
        ):
            raise ApiError(HTTPStatus.FORBIDDEN, f"a {store.kind.name} of this name exists, and is not edgechain's")
        fields = {"/metadata/labels": found.get("labels", {}) | wanted["labels"]}
        store.observe(await self._client.replace(path, found["resourceVersion"], fields))

    async def _replace(self, store: Store[Any], key: Key, fields: Object) -> None:
        if not fields:
            return
        version = store.version(key)
        added = {one["uid"]: one for one in fields.get(_OWNERS, ()) if one["uid"] not in store.items[key].owners}
        for uid in added.keys() & self._cache.removed_owners if added else ():
            if not await self._may_own(key[0], added[uid]):
                return  # the news of its deletion brings this key back
        store.observe(await self._client.replace(store.kind.path(*key), version, fields))

    async def _may_own(self, namespace: str, owner: Object) -> bool:
        """Asks the API server whether an owner that was taken off an object still exists and is not being deleted.

        `--cascade=orphan` may show on the object before it shows on the owner. If the owner were put back then, the
        garbage collector would delete the object after all.
        """
        path = kinds.CHAIN.path(namespace) if owner["kind"] == kinds.CHAIN.name else kinds.NETWORK.path()
        listed = await self._client.get(path, fieldSelector=f"metadata.name={owner['name']}")
        found = (one["metadata"] for one in listed["items"])
        return any(one["uid"] == owner["uid"] and "deletionTimestamp" not in one for one in found)

    async def delete(self, store: Store[Any], key: Key) -> None:
        live: Workload | None = store.items.get(key)
        if live and not live.leaving:
            await self.remove(store.kind.path(*key), live.uid)

    async def remove(self, path: str, uid: str) -> None:
        try:
            await self._client.delete(path, uid)
        except ApiError as error:
            if not error.is_race:  # the garbage collector is often quicker
                raise
