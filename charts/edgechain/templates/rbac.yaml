apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "edgechain.name" . }}
  labels:
    {{- include "edgechain.labels" . | nindent 4 }}
rules:
  # What is asked for. The operator never writes a spec.
  - apiGroups: [edgechain.dev]
    resources: [edgenetworks, networkfunctions, servicechains]
    verbs: [list, watch]
  - apiGroups: [edgechain.dev]
    resources: [edgenetworks/status, networkfunctions/status, servicechains/status]
    verbs: [patch]
  # What room there is, and who comes first.
  - apiGroups: [""]
    resources: [nodes, pods]
    verbs: [list, watch]
  - apiGroups: [scheduling.k8s.io]
    resources: [priorityclasses]
    verbs: [list, watch]
  # What admission and kube-scheduler will say to a pod.
  - apiGroups: [""]
    resources: [namespaces, limitranges, resourcequotas, persistentvolumeclaims, persistentvolumes]
    verbs: [list, watch]
  - apiGroups: [node.k8s.io]
    resources: [runtimeclasses]
    verbs: [list, watch]
  - apiGroups: [resource.k8s.io]
    resources: [deviceclasses, resourceslices, resourceclaims]
    verbs: [list, watch]
  # The instances, each in the namespace of its chains.
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [services]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [get, list, watch, create, patch, delete]
  # The further instances behind the Services of a split chain.
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [get, list, watch, create, patch, delete]
  # Instances' failed pods, which a ReplicaSet replaces and never removes.
  - apiGroups: [""]
    resources: [pods]
    verbs: [delete]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
  # Which pod a forwarder is, when it asks for its table.
  - apiGroups: [authentication.k8s.io]
    resources: [tokenreviews]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "edgechain.name" . }}
  labels:
    {{- include "edgechain.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ include "edgechain.name" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "edgechain.name" . }}
    namespace: {{ .Release.Namespace }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ include "edgechain.name" . }}
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "edgechain.labels" . | nindent 4 }}
rules:
  # The token and CA that an EdgeNetwork names for its Prometheus.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get]
  # A gateway's pod that is being deleted is relabelled, so that its Service drops it while it still forwards.
  - apiGroups: [""]
    resources: [pods]
    verbs: [patch]
  # Leader election. RBAC cannot narrow `create` to a name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [edgechain]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ include "edgechain.name" . }}
  namespace: {{ .Release.Namespace }}
  labels:
    {{- include "edgechain.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: {{ include "edgechain.name" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "edgechain.name" . }}
    namespace: {{ .Release.Namespace }}
