"""The kinds that the operator reads and writes."""

from edgechain.api.fields import API_VERSION
from edgechain_operator.kube.client import Kind

NETWORK = Kind(API_VERSION, "EdgeNetwork", "edgenetworks")
FUNCTION = Kind(API_VERSION, "NetworkFunction", "networkfunctions")
CHAIN = Kind(API_VERSION, "ServiceChain", "servicechains")

NODE = Kind("v1", "Node", "nodes")
POD = Kind("v1", "Pod", "pods")
PRIORITY_CLASS = Kind("scheduling.k8s.io/v1", "PriorityClass", "priorityclasses")

DEPLOYMENT = Kind("apps/v1", "Deployment", "deployments")
SERVICE = Kind("v1", "Service", "services")
SECRET = Kind("v1", "Secret", "secrets")
TOKEN_REVIEW = Kind("authentication.k8s.io/v1", "TokenReview", "tokenreviews")
EVENT = Kind("v1", "Event", "events")
