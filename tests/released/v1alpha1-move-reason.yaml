# A chain that has moved, stored with `moveReason`. Never edit it: every later release must open it whole.
apiVersion: edgechain.dev/v1alpha1
kind: EdgeNetwork
metadata: {creationTimestamp: '2026-12-21T06:16:41Z', generation: 1, name: pair, uid: a3677eeb-6295-4650-bd00-25d1fba56116}
spec:
  links:
  - {cost: 0.01, from: edge-a, latency: 1ms, to: edge-b}
  placement: {algorithm: auto, loadFactor: 1, objective: Cost, seed: 0, timeLimit: 10s}
  preemption: Never
  repair: {nodeGracePeriod: 2m, podTimeout: 1m}
  siteLabel: topology.kubernetes.io/zone
  sites:
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-a, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-b, processingCostFactor: 1}
status:
  conditions:
  - {lastTransitionTime: '2026-12-21T06:16:42Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  lastRound: {algorithm: auto, duration: 371.287ms, objective: Cost, placed: 1, value: 1}
  links:
  - {booked: 100M, from: edge-a, to: edge-b}
  nodes: 2
  observedGeneration: 1
  placedChains: 1
  sites:
  - {freeCpu: '0', freeGpus: 0, name: edge-a, nodes: 1}
  - {freeCpu: 7900m, freeGpus: 0, name: edge-b, nodes: 1}
  waitingChains: 0
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {creationTimestamp: '2026-12-21T06:16:41Z', generation: 1, name: nat, namespace: default, uid: dbfe57f1-f3c2-4f1f-b73d-e12c24d82fda}
spec:
  cpu:
    cost: {instance: 1, perMbps: 0}
    delay: 0ms
    template:
      spec:
        containers:
        - image: registry.example/function:1
          name: main
          resources:
            requests: {cpu: 100m}
  shared: true
status:
  conditions:
  - {lastTransitionTime: '2026-12-21T06:16:41Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {creationTimestamp: '2026-12-21T06:16:41Z', generation: 1, name: moved, namespace: default, uid: 59432c22-85e2-4e8e-982c-3a7b621e966e}
spec:
  colocate: false
  functions:
  - {name: nat, parallel: false}
  gpu: {mode: Allowed}
  ingress: [edge-a]
  network: pair
  rate: 100M
status:
  conditions:
  - {lastTransitionTime: '2026-12-21T06:16:42Z', message: enters at edge-a; nat on edge-b-1; moved because the node edge-a-1
      is cordoned, observedGeneration: 1, reason: Placed, status: 'True', type: Placed}
  - {lastTransitionTime: '2026-12-21T06:16:42Z', message: all its pods are ready, observedGeneration: 1, reason: PodsReady,
    status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-21T06:16:42Z', message: latency is 1ms; there is no maxLatency, observedGeneration: 1, reason: NoBound,
    status: 'True', type: LatencyMet}
  observedGeneration: 1
  placement:
    algorithm: repair
    functions:
    - function: nat
      instance: nat-hzilrj
      name: nat
      node: edge-b-1
      requests: {cpu: 100m}
      site: edge-b
      variant: cpu
    ingress: edge-a
    latency: 1ms
    moveReason: Node
    movedBecause: the node edge-a-1 is cordoned
    network: pair
    rate: 100M
    routes:
    - from: ingress
      path: [edge-a, edge-b]
      to: nat
