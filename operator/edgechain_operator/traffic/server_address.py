"""Where forwarders reach the operator. It is an address and no name, since a function's pod may have no DNS."""

from http import HTTPStatus
from typing import Any

from edgechain.api.fields import Key
from edgechain.model.traffic import pod_templates
from edgechain_operator.cache import kinds
from edgechain_operator.kube.client import ApiError, Client


class ServerAddress:
    """Looks up the address of the table server's Service, and writes it into pod templates."""

    def __init__(self, client: Client, service: Key) -> None:
        self._client, self._service = client, service
        self._address = ""

    def forget(self) -> None:
        self._address = ""

    async def inject(self, template: dict[str, Any]) -> dict[str, Any]:
        """A pod template that has the address, if it has a forwarder."""
        pod, metadata = template["spec"], template.get("metadata", {})
        if all(
            part["name"] != pod_templates.CONTAINER for part in (*pod.get("initContainers", ()), *pod["containers"])
        ):
            return template
        self._address = self._address or await self._look_up()
        annotations = metadata.get("annotations", {}) | {pod_templates.OPERATOR: self._address}
        return template | {"metadata": metadata | {"annotations": annotations}}

    async def _look_up(self) -> str:
        try:
            spec = (await self._client.get(kinds.SERVICE.path(*self._service)))["spec"]
        except ApiError as error:
            if error.status != HTTPStatus.NOT_FOUND:
                raise
            missing = f"forwarders cannot reach the operator, as there is no Service {'/'.join(self._service)}"
            raise ApiError(HTTPStatus.UNPROCESSABLE_ENTITY, missing) from None
        host = f"[{spec['clusterIP']}]" if ":" in spec["clusterIP"] else spec["clusterIP"]
        return f"{host}:{spec['ports'][0]['port']}"
