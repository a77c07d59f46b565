"""Reads a live cluster. This is the library's only use of the Kubernetes client, so import it late.

It sends nothing but `list` requests, and takes their answers as plain JSON, since the client's models cost ten times
as much.
"""

import json
import logging
import os
import ssl
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import urllib3
import yaml
from kubernetes.client.configuration import Configuration
from kubernetes.client.rest import RESTClientObject
from kubernetes.config.config_exception import ConfigException
from kubernetes.config.incluster_config import SERVICE_HOST_ENV_NAME, load_incluster_config
from kubernetes.config.kube_config import KubeConfigLoader, KubeConfigMerger

from edgechain.api.fields import API_VERSION, suggestion
from edgechain.inputs import environment
from edgechain.inputs.errors import InputError
from edgechain.inputs.stored import Stored
from edgechain.model.cluster.pods import Manifest

_PAGE = 500
_TIMEOUT = urllib3.Timeout(connect=10, read=60)
_WHEN_BUSY = urllib3.Retry(5, connect=0, read=False, redirect=0, other=0, status_forcelist=[429], raise_on_status=False)
_POD_NAMESPACE = Path("/var/run/secrets/kubernetes.io/serviceaccount/namespace")


@dataclass(frozen=True, slots=True)
class _Listing:
    api_version: str
    kind: str
    plural: str
    selector: str = ""

    @property
    def path(self) -> str:
        return f"/{'apis' if '/' in self.api_version else 'api'}/{self.api_version}/{self.plural}"

    @property
    def resource(self) -> str:
        """As RBAC and kubectl name it."""
        return f"{self.plural}.{self.api_version.rpartition('/')[0]}".rstrip(".")


_LISTINGS = (
    _Listing("v1", "Node", "nodes"),
    _Listing("v1", "Pod", "pods", "spec.nodeName!=,status.phase!=Succeeded,status.phase!=Failed"),
    _Listing("scheduling.k8s.io/v1", "PriorityClass", "priorityclasses"),
    *(_Listing(kind.api_version, name, kind.plural) for name, kind in environment.KINDS.items()),
    _Listing(API_VERSION, "EdgeNetwork", "edgenetworks"),
    _Listing(API_VERSION, "NetworkFunction", "networkfunctions"),
    # Chains come last: whatever instance's pod was listed above, the record that led to it is then known.
    _Listing(API_VERSION, "ServiceChain", "servicechains"),
)


class _RefusedError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


@contextmanager
def connect(kubeconfig: str | None = None, context: str | None = None) -> Iterator["Cluster"]:
    """Finds the credentials as kubectl does, and sends nothing yet. Raises InputError."""
    with ExitStack() as cleanup:
        yield Cluster(kubeconfig, context, cleanup)


class Cluster:
    """A read-only connection to the cluster of a kubeconfig."""

    def __init__(self, kubeconfig: str | None, context: str | None, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._configuration = Configuration(retries=_WHEN_BUSY)
        self.namespace = "default"
        """That of the context."""
        wanted = [kubeconfig] if kubeconfig else (os.environ.get("KUBECONFIG") or "~/.kube/config").split(os.pathsep)
        with _blaming(os.pathsep.join(wanted)):
            paths = [path for name in wanted if name and (path := Path(name).expanduser()).exists()]
            if paths := [path for path in paths if not path.is_file() or path.stat().st_size]:
                self._log_in(KubeConfigMerger(os.pathsep.join(map(str, paths))), context)
            elif SERVICE_HOST_ENV_NAME in os.environ and not kubeconfig and not context:
                load_incluster_config(self._configuration)
                self.namespace = _POD_NAMESPACE.read_text().strip()
            else:
                raise ConfigException("is missing or empty; name one with --kubeconfig, or read files with -f")

    def _log_in(self, merged: KubeConfigMerger, context: str | None) -> None:
        # Of several files the first that names a current context wins. The client would take the last.
        current = (file.get("current-context") for file in merged.config_files.values())
        context = context or next(filter(None, current), None)
        known = [str(entry["name"]) for entry in merged.config.value["contexts"]]
        if not context or context not in known:
            problem = f"has no context {context}" if context else "has no current context, so name one with --context"
            raise ConfigException(problem + (suggestion(context or "", known) or f"; it has {_some(known)}"))
        loader = KubeConfigLoader(merged.config, context, config_base_path=None, temp_file_path=self._scratch())
        with _logged_errors() as errors:
            loader.load_and_set(self._configuration)
        if errors:
            raise ConfigException(f"the credential plugin of context {context} failed: {errors[0].getMessage()}")
        if not self._configuration.verify_ssl:  # the kubeconfig asks for that, and kubectl does not nag either
            urllib3.disable_warnings(urllib3.exceptions.InsecureRequestWarning)
        self.namespace = loader.current_context["context"].get("namespace") or "default"

    def _scratch(self) -> str:
        """The client writes a kubeconfig's keys to files. They go with the block, as Ctrl-C may skip exit handlers."""
        try:
            return self._cleanup.enter_context(TemporaryDirectory(prefix="edgechain-"))
        except OSError as error:
            raise ConfigException(f"needs a folder to write its keys to, so set TMPDIR: {error.strerror}") from None

    def read(self, report: Callable[[str], None] = lambda _: None) -> Stored:
        """All that planning needs, from every namespace. `report` is told how far it has got. Raises InputError."""
        stored, server = Stored(), self._configuration.host
        refused: dict[int, list[str]] = {HTTPStatus.FORBIDDEN: [], HTTPStatus.NOT_FOUND: []}
        unread: list[str] = []
        with _blaming(f"for {server}"):
            client = RESTClientObject(self._configuration)
        with closing(client):
            for listing in _LISTINGS:
                try:
                    for count, manifest in enumerate(self._items(client, listing)):
                        if count % _PAGE == 0:
                            report(f"Reading {listing.plural}" + (f": {count:,}" if count else ""))
                        stored.add({"apiVersion": listing.api_version, "kind": listing.kind, **manifest})
                except _RefusedError as error:
                    if error.status not in refused:
                        raise InputError([f"{server}: {_explained(error, listing)}"]) from None
                    if listing.kind not in environment.KINDS:
                        refused[error.status].append(listing.resource)
                    elif error.status == HTTPStatus.FORBIDDEN:
                        unread.append(listing.resource)
        if problems := [f"{server}: {_lacking(status, names)}" for status, names in refused.items() if names]:
            raise InputError(problems)
        if unread:
            stored.warnings.append(f"you may not list {', '.join(unread)}, so the operator may know of more limits")
        return stored

    def _items(self, client: RESTClientObject, listing: _Listing) -> Iterator[Manifest]:
        query = {"limit": str(_PAGE), "fieldSelector": listing.selector}
        while True:
            page = self._get(client, listing.path, query)
            yield from page["items"] or ()
            if not (more := page.get("metadata", {}).get("continue")):
                return
            query["continue"] = more

    def _get(self, client: RESTClientObject, path: str, query: dict[str, str]) -> dict[str, Any]:
        server = self._configuration.host
        headers = {"Accept": "application/json", "Accept-Encoding": "gzip", "User-Agent": "edgechain"}
        if token := self._configuration.get_api_key_with_prefix("BearerToken", alias="authorization"):
            headers["Authorization"] = token.strip()
        try:
            response = client.pool_manager.request(
                "GET", server + path, fields=query, headers=headers, timeout=_TIMEOUT, redirect=False
            )
        except (urllib3.exceptions.HTTPError, OSError, ValueError) as error:
            raise InputError([f"{server}: cannot be reached: {_root_cause(error)}"]) from None
        try:
            answer = json.loads(response.data)
        except ValueError:
            answer = None
        if response.status != HTTPStatus.OK:
            message = answer.get("message") if isinstance(answer, dict) else None
            raise _RefusedError(response.status, str(message or response.reason))
        if not isinstance(answer, dict) or "items" not in answer:
            raise InputError([f"{server}: does not answer as a Kubernetes API server does"])
        return answer


@contextmanager
def _blaming(kubeconfig: str) -> Iterator[None]:
    """The client takes a kubeconfig's shape on trust."""
    try:
        yield
    except ConfigException as error:
        raise InputError([f"kubeconfig {kubeconfig}: {error}"]) from None
    except OSError as error:
        raise InputError([f"kubeconfig {kubeconfig}: cannot read {error.filename}: {error.strerror}"]) from None
    except yaml.MarkedYAMLError as error:  # its own text would quote the line, which may hold a token
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError([f"kubeconfig {kubeconfig}: {line}not valid YAML"]) from None
    except (yaml.YAMLError, ValueError, TypeError, AttributeError, KeyError):
        raise InputError([f"kubeconfig {kubeconfig}: is not shaped as a kubeconfig"]) from None
    except (ImportError, urllib3.exceptions.HTTPError) as error:
        raise InputError([f"kubeconfig {kubeconfig}: {_root_cause(error)}"]) from None


@contextmanager
def _logged_errors() -> Iterator[list[logging.LogRecord]]:
    """The client only logs the failure of a credential plugin, and would go on without credentials."""
    handler = BufferingHandler(capacity=100)
    handler.setLevel(logging.ERROR)
    logging.root.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logging.root.removeHandler(handler)


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + ", ..." * (len(names) > 10) or "none"


def _root_cause(error: BaseException) -> str:
    while cause := error.__cause__ or error.__context__:
        error = cause
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message})"
    return getattr(error, "strerror", None) or str(error)


def _explained(error: _RefusedError, listing: _Listing) -> str:
    if error.status == HTTPStatus.UNAUTHORIZED:
        return "does not accept your credentials (401); they may have expired, so log in again"
    return f"listing {listing.resource} failed ({error.status}): {error}"


def _lacking(status: int, resources: list[str]) -> str:
    names = ", ".join(resources)
    if status == HTTPStatus.FORBIDDEN:
        return f"you may not list {names} (403); capacity is shared, so they are needed from all namespaces"
    if "nodes" in resources:
        return "does not answer as a Kubernetes API server does"
    return f"has no {names}; edgechain's CRDs are not installed there"
