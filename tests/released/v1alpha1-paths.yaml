# A split chain with standbys after a failover, and a gateway with two replicas. Never edit it: every later release must open it whole.
apiVersion: edgechain.dev/v1alpha1
kind: EdgeNetwork
metadata: {creationTimestamp: '2026-12-25T03:34:55Z', generation: 1, name: steered, uid: 99cc10b6-f201-4cff-a5c2-e34d27906772}
spec:
  links:
  - {cost: 0.01, from: edge-b, latency: 1ms, to: cloud}
  placement: {algorithm: auto, loadFactor: 1, objective: Cost, seed: 0, timeLimit: 10s}
  preemption: Never
  repair: {nodeGracePeriod: 2m, podTimeout: 1m}
  siteLabel: topology.kubernetes.io/zone
  sites:
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-b, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: cloud, processingCostFactor: 1}
  traffic:
    burst: 200ms
    cpu: 50m
    entries:
    - {mac: '02:ec:00:00:00:02', router: 192.0.2.1, site: edge-b, vni: 1}
    failover: {intervalMilliseconds: 30, multiplier: 5}
    gatewayReplicas: 2
    grants:
    - namespace: default
      sources: [0.0.0.0/0]
    image: registry.example/forwarder:1
    ipv6: false
    memory: 48Mi
    policing: Count
    port: 14789
    serviceType: ClusterIP
status:
  conditions:
  - {lastTransitionTime: '2026-12-25T03:34:56Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  gateways:
  - address: 10.96.128.18
    instance: gateway-edge-b-sryhq4
    node: edge-b-1
    replicas:
    - {active: true, instance: gateway-edge-b-sryhq4, node: edge-b-1}
    - {instance: gateway-edge-b-iykbyo, node: edge-b-2}
    site: edge-b
  - {address: 10.96.64.166, instance: gateway-cloud-woxmra, node: cloud-1, site: cloud}
  lastRound: {algorithm: auto, duration: 552.032ms, objective: Cost, placed: 1, value: 7}
  links:
  - {booked: 150M, from: edge-b, to: cloud}
  nodes: 3
  observedGeneration: 1
  placedChains: 1
  sites:
  - {freeCpu: 9600m, freeGpus: 0, name: edge-b, nodes: 2}
  - {freeCpu: 1650m, freeGpus: 0, name: cloud, nodes: 1}
  waitingChains: 0
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {creationTimestamp: '2026-12-25T03:34:55Z', generation: 1, name: nat, namespace: default, uid: 3fe98a70-e70a-4b84-a44f-5faf28295b95}
spec:
  cpu:
    capacity: 100M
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
  - {lastTransitionTime: '2026-12-25T03:34:56Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  - {lastTransitionTime: '2026-12-25T03:34:56Z', message: no instance has to be replaced, observedGeneration: 1, reason: UpToDate,
    status: 'True', type: UpToDate}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {creationTimestamp: '2026-12-25T03:34:55Z', generation: 1, name: both, namespace: default, uid: 8910f108-a920-48c7-bd61-6401943d9475}
spec:
  colocate: false
  egress: cloud
  functions:
  - {name: nat, parallel: false}
  gpu: {mode: Allowed}
  ingress: [edge-b]
  maxPaths: 2
  network: steered
  rate: 150M
  standby: {required: false, scope: Node}
  traffic:
  - sources: [10.1.0.0/24]
status:
  conditions:
  - {lastTransitionTime: '2026-12-25T03:34:56Z', message: 'enters at edge-b; 75M through nat on cloud-1; 75M through nat on
      edge-b-1; moved because the standby took over: the active path failed', observedGeneration: 1, reason: Placed, status: 'True',
    type: Placed}
  - {lastTransitionTime: '2026-12-25T03:35:00Z', message: all its pods are ready, observedGeneration: 1, reason: PodsReady,
    status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-25T03:34:56Z', message: latency is 1ms; there is no maxLatency, observedGeneration: 1, reason: NoBound,
    status: 'True', type: LatencyMet}
  - {lastTransitionTime: '2026-12-25T03:35:01Z', message: 'the standbys have 75M through nat on edge-b-1; 75M through nat
      on cloud-1; both paths need the node of the gateway at cloud, which has one replica', observedGeneration: 1, reason: StandbyReady,
    status: 'True', type: Protected}
  - {lastTransitionTime: '2026-12-25T03:34:58Z', message: the gateway at its entry has reported no probes lately, observedGeneration: 1,
    reason: NoReports, status: Unknown, type: TrafficFlowing}
  entry: {address: 10.96.128.18, port: 14789, site: edge-b, vni: 1}
  observedGeneration: 1
  otherPaths:
  - placement:
      algorithm: auto
      functions:
      - function: nat
        instance: nat-vuwdwz
        name: nat
        node: edge-b-1
        requests: {cpu: 150m, memory: 48Mi}
        revision: 6bda8ba357
        site: edge-b
        variant: cpu
      ingress: edge-b
      latency: 1ms
      network: steered
      pathId: 1
      rate: 75M
      routes:
      - from: ingress
        path: [edge-b]
        to: nat
      - from: nat
        path: [edge-b, cloud]
        to: egress
      share: 1
      traffic:
      - sources: [10.1.0.0/24]
    role: Active
  - placement:
      algorithm: auto
      functions:
      - function: nat
        instance: nat-a7s7bd
        name: nat
        node: edge-b-1
        requests: {cpu: 150m, memory: 48Mi}
        revision: 6bda8ba357
        site: edge-b
        variant: cpu
      ingress: edge-b
      latency: 1ms
      network: steered
      rate: 75M
      routes:
      - from: ingress
        path: [edge-b]
        to: nat
      - from: nat
        path: [edge-b, cloud]
        to: egress
      traffic:
      - sources: [10.1.0.0/24]
    role: Standby
  - placement:
      algorithm: auto
      functions:
      - function: nat
        instance: nat-tqjilm
        name: nat
        node: cloud-1
        requests: {cpu: 150m, memory: 48Mi}
        revision: 6bda8ba357
        site: cloud
        variant: cpu
      ingress: edge-b
      latency: 1ms
      network: steered
      pathId: 3
      rate: 75M
      routes:
      - from: ingress
        path: [edge-b, cloud]
        to: nat
      - from: nat
        path: [cloud]
        to: egress
      share: 1
      traffic:
      - sources: [10.1.0.0/24]
    role: Standby
  placement:
    algorithm: auto
    functions:
    - function: nat
      instance: nat-ergjia
      name: nat
      node: cloud-1
      requests: {cpu: 150m, memory: 48Mi}
      revision: 6bda8ba357
      site: cloud
      variant: cpu
    ingress: edge-b
    latency: 1ms
    moveReason: Failover
    movedBecause: 'the standby took over: the active path failed'
    network: steered
    pathId: 2
    rate: 75M
    routes:
    - from: ingress
      path: [edge-b, cloud]
      to: nat
    - from: nat
      path: [cloud]
      to: egress
    traffic:
    - sources: [10.1.0.0/24]
