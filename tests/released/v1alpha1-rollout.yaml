# A chain in a rollout, which has lost its GPU, under a quota. Never edit it: every later release must open it whole.
apiVersion: edgechain.dev/v1alpha1
kind: EdgeNetwork
metadata: {creationTimestamp: '2026-12-24T20:07:14Z', generation: 1, name: pair, uid: 06217263-b261-4edb-8be0-5f4bcf4d291f}
spec:
  links:
  - {cost: 0.01, from: edge-a, latency: 1ms, to: edge-b}
  placement: {algorithm: auto, loadFactor: 1, objective: Cost, seed: 0, timeLimit: 10s}
  preemption: Never
  quotas:
  - {gpus: 1, maxPriority: 2000000000, namespace: default, rate: 1G}
  repair: {drainTimeout: 5m, nodeGracePeriod: 2m, podTimeout: 1m}
  siteLabel: topology.kubernetes.io/zone
  sites:
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-a, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-b, processingCostFactor: 1}
status:
  conditions:
  - {lastTransitionTime: '2026-12-24T20:07:14Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True', type: Ready}
  lastRound: {algorithm: auto, duration: 1.310006s, objective: Cost, placed: 1, value: 4}
  links:
  - {booked: 100M, from: edge-a, to: edge-b}
  nodes: 2
  observedGeneration: 1
  placedChains: 1
  sites:
  - {freeCpu: '0', freeGpus: 0, name: edge-a, nodes: 1}
  - {freeCpu: 1500m, freeGpus: 0, name: edge-b, nodes: 1}
  waitingChains: 0
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {creationTimestamp: '2026-12-24T20:07:14Z', generation: 2, name: ids, namespace: default, uid: 711e917c-4de7-47c2-874d-0a711b3eba3c}
spec:
  cpu:
    cost: {instance: 1, perMbps: 0}
    delay: 0ms
    template:
      spec:
        containers:
        - image: registry.example/ids:2
          name: main
          ports:
          - {containerPort: 80}
          resources:
            requests: {cpu: 100m}
        schedulingGates:
        - {name: example.com/test}
        tolerations:
        - {key: nvidia.com/gpu, operator: Exists}
  deploymentMetadata:
    labels: {team: core}
  gpu:
    cost: {instance: 1, perMbps: 0}
    count: 1
    delay: 0ms
    resource: nvidia.com/gpu
    runtimeClassName: nvidia
  maxInstances: 4
  serviceMetadata:
    annotations: {example.com/owner: core}
  shared: true
  strategy: {maxConcurrent: 2, type: RollingUpdate}
status:
  conditions:
  - {lastTransitionTime: '2026-12-24T20:07:14Z', message: chains can use it, observedGeneration: 2, reason: Valid, status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-24T20:07:23Z', message: '0 of 1 instances are up to date; the rest wait for ids-amvl3d on edge-b-1:
      Scheduling is blocked due to non-empty scheduling gates', observedGeneration: 2, reason: RolloutHalted, status: 'False', type: UpToDate}
  observedGeneration: 2
  rollout: {instances: 1, updated: 0}
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {creationTimestamp: '2026-12-24T20:07:14Z', generation: 1, name: upf, namespace: default, uid: 3c8305ad-595e-41f8-be97-7eb8e80cef1a}
spec:
  cpu:
    cost: {instance: 1, perMbps: 0}
    cpuPerGbps: '1'
    delay: 0ms
    template:
      spec:
        containers:
        - image: registry.example/function:1
          name: main
          resources:
            requests: {cpu: 100m}
  shared: false
status:
  conditions:
  - {lastTransitionTime: '2026-12-24T20:07:14Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-24T20:07:14Z', message: no instance has to be replaced, observedGeneration: 1, reason: UpToDate, status: 'True',
    type: UpToDate}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {creationTimestamp: '2026-12-24T20:07:17Z', generation: 2, name: c, namespace: default, uid: 66ee5c7f-7208-48e5-93a4-1ac4c34a3843}
spec:
  colocate: false
  functions:
  - {name: ids, parallel: false}
  - {name: upf, parallel: false}
  gpu: {mode: Preferred}
  ingress: [edge-a]
  network: pair
  priorityClassName: system-cluster-critical
  rate: 100M
status:
  conditions:
  - {lastTransitionTime: '2026-12-24T20:07:18Z', message: 'enters at edge-a; ids on edge-b-1, upf on edge-b-1; moved because the template
      of ids has changed', observedGeneration: 2, reason: Placed, status: 'True', type: Placed}
  - {lastTransitionTime: '2026-12-24T20:07:19Z', message: 'the previous placement runs until this is resolved: ids (ids-amvl3d on edge-b-1):
      Scheduling is blocked due to non-empty scheduling gates', observedGeneration: 2, reason: Moving, status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-24T20:07:18Z', message: latency is 1ms on the previous placement; there is no maxLatency, observedGeneration: 2,
    reason: NoBound, status: 'True', type: LatencyMet}
  observedGeneration: 2
  placement:
    algorithm: rollout
    functions:
    - function: ids
      instance: ids-amvl3d
      name: ids
      node: edge-b-1
      priorityClassName: system-cluster-critical
      requests: {cpu: 100m}
      revision: 56fce9ca22
      site: edge-b
      variant: cpu
    - function: upf
      instance: upf-nadvc3
      name: upf
      node: edge-b-1
      priorityClassName: system-cluster-critical
      requests: {cpu: 300m}
      revision: b3d67f7b41
      site: edge-b
      sizedFor: 200M
      variant: cpu
    ingress: edge-a
    latency: 1ms
    lostGpus: [ids]
    moveReason: Rollout
    movedBecause: the template of ids has changed
    network: pair
    rate: 100M
    routes:
    - from: ingress
      path: [edge-a, edge-b]
      to: ids
    - from: ids
      path: [edge-b]
      to: upf
  previousPlacement:
    algorithm: repair
    functions:
    - function: ids
      instance: ids-5j3jau
      name: ids
      node: edge-b-1
      priorityClassName: system-cluster-critical
      requests: {cpu: 100m}
      revision: de4ef3c744
      site: edge-b
      variant: cpu
    - function: upf
      instance: upf-nadvc3
      name: upf
      node: edge-b-1
      priorityClassName: system-cluster-critical
      requests: {cpu: 300m}
      revision: b3d67f7b41
      site: edge-b
      sizedFor: 200M
      variant: cpu
    ingress: edge-a
    latency: 1ms
    lostGpus: [ids]
    moveReason: Node
    movedBecause: the node edge-a-1 is cordoned
    network: pair
    rate: 100M
    routes:
    - from: ingress
      path: [edge-a, edge-b]
      to: ids
    - from: ids
      path: [edge-b]
      to: upf
  services:
  - {function: ids, name: c-ids-uddddh}
