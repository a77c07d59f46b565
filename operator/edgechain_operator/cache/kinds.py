"""The kinds that the operator reads and writes."""

from edgechain.api.fields import API_VERSION
from edgechain.inputs import environment
from edgechain_operator.kube.client import Kind

NETWORK = Kind(API_VERSION, "EdgeNetwork", "edgenetworks")
FUNCTION = Kind(API_VERSION, "NetworkFunction", "networkfunctions")
CHAIN = Kind(API_VERSION, "ServiceChain", "servicechains")

NODE = Kind("v1", "Node", "nodes")
POD = Kind("v1", "Pod", "pods")
PRIORITY_CLASS = Kind("scheduling.k8s.io/v1", "PriorityClass", "priorityclasses")

DEPLOYMENT = Kind("apps/v1", "Deployment", "deployments")
SERVICE = Kind("v1", "Service", "services")
ENDPOINT_SLICE = Kind("discovery.k8s.io/v1", "EndpointSlice", "endpointslices")
BUDGET = Kind("policy/v1", "PodDisruptionBudget", "poddisruptionbudgets")
SECRET = Kind("v1", "Secret", "secrets")
TOKEN_REVIEW = Kind("authentication.k8s.io/v1", "TokenReview", "tokenreviews")
EVENT = Kind("v1", "Event", "events")
ENVIRONMENT = tuple(Kind(kind.api_version, name, kind.plural) for name, kind in environment.KINDS.items())
"""What admission and kube-scheduler go by, besides Nodes and Pods."""
