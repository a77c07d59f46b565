# A ring of four sites with a protected chain, one that finds no standby, and a split one. It has its own Nodes:
#   edgechain plan -f examples/failures/ --failures
apiVersion: edgechain.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: ring}
spec:
  sites: [{name: west}, {name: north}, {name: south}, {name: east}]
  links:
    - {from: west, to: north, latency: 1ms, bandwidth: 1G}
    - {from: north, to: east, latency: 1ms, bandwidth: 1G}
    - {from: west, to: south, latency: 2ms, bandwidth: 1G, cost: 0.02}
    - {from: south, to: east, latency: 2ms, bandwidth: 1G, cost: 0.02}
---
apiVersion: v1
kind: Node
metadata: {name: north-1, labels: {topology.kubernetes.io/zone: north}}
status: {allocatable: {cpu: "4", memory: 16Gi, pods: "110"}}
---
apiVersion: v1
kind: Node
metadata: {name: south-1, labels: {topology.kubernetes.io/zone: south}}
status: {allocatable: {cpu: "8", memory: 16Gi, pods: "110"}}
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {name: filter}
spec:
  shared: false
  cpu:
    capacity: 400M
    delay: 500us
    template:
      spec:
        containers:
          - {name: filter, image: registry.example/filter:1, resources: {requests: {cpu: "1"}}}
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: payments}
spec:
  network: ring
  ingress: [west]
  egress: east
  rate: 100M
  maxLatency: 5ms
  standby: {scope: Site}
  functions: [{name: filter}]
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: voice}
spec:
  network: ring
  ingress: [west]
  egress: east
  rate: 300M
  maxLatency: 3ms
  standby: {scope: Site}
  functions: [{name: filter}]
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: video}
spec:
  network: ring
  ingress: [west]
  egress: east
  rate: 800M
  maxPaths: 2
  functions: [{name: filter}]
