"""Writes the Deployment and the Service of one name, where they differ from what they should be."""

from http import HTTPStatus
from typing import Any

from edgechain.api.fields import Key
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import DIGEST, GENERATION, RESTARTED_AT, Workload
from edgechain_operator.kube.client import ApiError, Client, Object
from edgechain_operator.kube.store import Store
from edgechain_operator.reconcilers import manifests


class Applier:
    """Creates, patches and deletes the Deployments and Services that edgechain owns."""

    def __init__(self, client: Client, cache: Cache) -> None:
        self._client, self._cache = client, cache

    async def deployment(self, key: Key, owners: list[Object], spec: Object) -> None:
        store, digest = self._cache.deployments, manifests.digest(spec)
        live = store.items.get(key)
        if not live:
            body = manifests.manifest(kinds.DEPLOYMENT, *key, owners, spec)
            body["metadata"]["annotations"] = {DIGEST: digest, GENERATION: "1"}
            await self._create(store, body)
        elif live.digest != digest and not live.leaving:
            if live.restarted_at:  # or undoing `kubectl rollout restart` would restart the pod a second time
                spec["template"]["metadata"]["annotations"][RESTARTED_AT] = live.restarted_at
            annotations = live.annotations | {DIGEST: digest, GENERATION: str(live.generation + 1)}
            fields = {"/spec": spec, "/metadata/annotations": annotations, "/metadata/ownerReferences": owners}
            await self._replace(store, key, fields)
        else:
            await self.set_owners(store, key, owners)

    async def service(self, key: Key, owners: list[Object], spec: Object | None) -> None:
        store = self._cache.services
        live = store.items.get(key)
        if not spec:
            await self.delete(store, key)
        elif not live:
            await self._create(store, manifests.manifest(kinds.SERVICE, *key, owners, spec))
        elif live.spec != spec and not live.leaving:
            fields = {f"/spec/{field}": value for field, value in spec.items()}
            await self._replace(store, key, fields | {"/metadata/ownerReferences": owners})
        else:
            await self.set_owners(store, key, owners)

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
        if not any(owner in wanted["ownerReferences"] for owner in found.get("ownerReferences", ())):
            raise ApiError(HTTPStatus.FORBIDDEN, f"a {store.kind.name} of this name exists, and is not edgechain's")
        fields = {"/metadata/labels": found.get("labels", {}) | wanted["labels"]}
        store.observe(await self._client.replace(path, found["resourceVersion"], fields))

    async def set_owners(self, store: Store[Any], key: Key, owners: list[Object]) -> None:
        live: Workload | None = store.items.get(key)
        if live and not live.leaving and live.owners != {owner["uid"] for owner in owners}:
            await self._replace(store, key, {"/metadata/ownerReferences": owners})

    async def _replace(self, store: Store[Any], key: Key, fields: Object) -> None:
        store.observe(await self._client.replace(store.kind.path(*key), store.version(key), fields))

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
