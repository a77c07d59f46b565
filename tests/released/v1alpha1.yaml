# What release 0.1.0 stored on the nodes of kind/nodes.yaml. Never edit it: every later release must open it whole.
apiVersion: edgechain.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: metro, uid: 64497892-8aac-46bb-a382-41e0e9f47c8b, generation: 1, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  links:
  - {bandwidth: 1G, cost: 0.01, from: cell-1, latency: 1ms, to: edge-a}
  - {bandwidth: 1G, cost: 0.01, from: cell-2, latency: 1ms, to: edge-b}
  - {bandwidth: 10G, cost: 0.01, from: edge-a, latency: 3ms, to: edge-b}
  - {bandwidth: 1G, cost: 0.01, from: edge-a, latency: 14ms, to: cloud}
  - {bandwidth: 1G, cost: 0.01, from: edge-b, latency: 12ms, to: cloud}
  placement: {algorithm: auto, loadFactor: 1, objective: Cost, seed: 0, timeLimit: 10s}
  preemption: Never
  repair: {nodeGracePeriod: 2m, podTimeout: 1m}
  siteLabel: topology.kubernetes.io/zone
  sites:
  - access: {capacity: 1G, packetSize: 1500}
    delayFactor: 1
    instanceCostFactor: 1
    name: cell-1
    processingCostFactor: 1
  - access: {capacity: 1G, packetSize: 1500}
    delayFactor: 1
    instanceCostFactor: 1
    name: cell-2
    processingCostFactor: 1
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-a, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-b, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 0.5, name: cloud, processingCostFactor: 1}
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  lastRound: {algorithm: auto, duration: 409.482ms, gap: 0.07984, gapOf: objective, objective: Cost, placed: 4, value: 16.7}
  links:
  - {booked: 200M, bookedPercent: 20, from: cell-1, to: edge-a}
  - {booked: 420M, bookedPercent: 42, from: cell-2, to: edge-b}
  - {booked: '0', bookedPercent: 0, from: edge-a, to: edge-b}
  - {booked: 200M, bookedPercent: 20, from: edge-a, to: cloud}
  - {booked: 420M, bookedPercent: 42, from: edge-b, to: cloud}
  nodes: 3
  observedGeneration: 1
  placedChains: 3
  sites:
  - {freeCpu: '0', freeGpus: 0, name: cell-1, nodes: 0}
  - {freeCpu: '0', freeGpus: 0, name: cell-2, nodes: 0}
  - {freeCpu: 1790m, freeGpus: 0, name: edge-a, nodes: 1}
  - {freeCpu: 1880m, freeGpus: 0, name: edge-b, nodes: 1}
  - {freeCpu: 1660m, freeGpus: 0, name: cloud, nodes: 1}
  waitingChains: 2
---
apiVersion: edgechain.dev/v1alpha1
kind: EdgeNetwork
metadata: {name: steered, uid: 0616695e-9243-42f9-8d8f-86f77d2384f6, generation: 3, creationTimestamp: '2026-12-20T13:37:33Z'}
spec:
  links:
  - {bandwidth: 1G, cost: 0.01, from: branch, latency: 1ms, to: edge-a}
  - {bandwidth: 10G, cost: 0.01, from: edge-a, latency: 3ms, to: edge-b}
  - {bandwidth: 1G, cost: 0.01, from: edge-b, latency: 12ms, to: cloud}
  - {bandwidth: 1G, cost: 0.01, from: edge-a, latency: 20ms, to: cloud}
  placement: {algorithm: auto, loadFactor: 1, objective: Cost, seed: 0, timeLimit: 10s}
  preemption: Never
  repair: {nodeGracePeriod: 2m, podTimeout: 1m}
  siteLabel: topology.kubernetes.io/zone
  sites:
  - {delayFactor: 1, instanceCostFactor: 1, name: branch, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-a, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-b, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: cloud, processingCostFactor: 1}
  traffic:
    cpu: 50m
    entries:
    - {mac: '02:ec:00:00:00:02', router: 192.0.2.1, site: branch, vni: 100}
    exits:
    - {mac: '02:ec:00:00:00:02', router: 192.0.2.9, site: cloud, vni: 200}
    grants:
    - namespace: default
      sources: [10.1.0.0/16]
    image: edgechain-forwarder:dev
    memory: 48Mi
    port: 14789
    serviceType: ClusterIP
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:34Z', message: chains can use it, observedGeneration: 3, reason: Valid, status: 'True',
    type: Ready}
  gateways:
  - {address: 10.96.237.225, instance: gateway-edge-a-2iyiap, node: edge-a-1, site: edge-a}
  - {address: 10.96.97.111, instance: gateway-edge-b-sryhq4, node: edge-b-1, site: edge-b}
  - {address: 10.96.190.100, instance: gateway-cloud-woxmra, node: cloud-1, site: cloud}
  lastRound: {algorithm: auto, duration: 2.581ms, objective: Cost, placed: 1, value: 6}
  links:
  - {booked: 100M, bookedPercent: 10, from: branch, to: edge-a}
  - {booked: 100M, bookedPercent: 1, from: edge-a, to: edge-b}
  - {booked: 100M, bookedPercent: 10, from: edge-b, to: cloud}
  - {booked: '0', bookedPercent: 0, from: edge-a, to: cloud}
  nodes: 3
  observedGeneration: 3
  placedChains: 1
  sites:
  - {freeCpu: '0', freeGpus: 0, name: branch, nodes: 0}
  - {freeCpu: 1790m, freeGpus: 0, name: edge-a, nodes: 1}
  - {freeCpu: 1880m, freeGpus: 0, name: edge-b, nodes: 1}
  - {freeCpu: 1660m, freeGpus: 0, name: cloud, nodes: 1}
  waitingChains: 0
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {name: detector, namespace: default, uid: 88bb0163-a0d7-4981-8f0f-824d46edcbdf, generation: 1, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  cpu:
    capacity: 100M
    cost: {instance: 1, perMbps: 0}
    delay: 8ms
    template:
      spec:
        containers:
        - command: [sleep, inf]
          image: busybox:1.35
          name: detector
          resources:
            requests: {cpu: 100m, memory: 32Mi}
        terminationGracePeriodSeconds: 1
  gpu:
    capacity: 1G
    cost: {instance: 1, perMbps: 0}
    count: 1
    delay: 2ms
    minMemory: 16Gi
    products: [NVIDIA-L4]
    resource: nvidia.com/gpu
  shared: true
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {name: filter, namespace: default, uid: 5f8d6996-c496-48da-8f62-9044902f670b, generation: 1, creationTimestamp: '2026-12-20T13:37:33Z'}
spec:
  cpu:
    capacity: 1G
    cost: {instance: 1, perMbps: 0}
    delay: 100us
    template:
      spec:
        containers:
        - command: [sh, -ec, "nft -f - <<EOF\nflush ruleset\ntable inet filter {\n  chain forward {\n    type filter hook\
              \ forward priority filter; policy drop;\n    ct state established,related counter accept\n    tcp dport { 80,\
              \ 443, 8080 } counter accept\n    udp dport 53 counter accept\n    icmp type echo-request counter accept\n \
              \   tcp dport 23 counter reject with tcp reset\n  }\n}\nEOF\ntouch /tmp/loaded\nexec sleep inf\n"]
          image: edgechain-forwarder:dev
          name: filter
          resources:
            requests: {cpu: 10m, memory: 16Mi}
          securityContext:
            capabilities:
              add: [NET_ADMIN]
              drop: [ALL]
          startupProbe:
            exec:
              command: [test, -e, /tmp/loaded]
            failureThreshold: 60
            periodSeconds: 1
        terminationGracePeriodSeconds: 1
        tolerations:
        - {key: nvidia.com/gpu, operator: Exists}
  shared: true
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:33Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {name: firewall, namespace: default, uid: 61c7badc-1d02-419e-a446-83dac6c8870a, generation: 1, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  cpu:
    capacity: 500M
    cost: {instance: 1, perMbps: 0}
    delay: 500us
    template:
      spec:
        containers:
        - command: [sleep, inf]
          image: busybox:1.35
          name: firewall
          resources:
            requests: {cpu: 50m, memory: 16Mi}
        terminationGracePeriodSeconds: 1
  shared: true
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {name: meter, namespace: default, uid: fb301aca-4a9c-4332-bffe-8abbfefea274, generation: 1, creationTimestamp: '2026-12-20T13:37:33Z'}
spec:
  cpu:
    capacity: 1G
    cost: {instance: 1, perMbps: 0}
    delay: 100us
    template:
      spec:
        containers:
        - command: [sh, -ec, "nft -f - <<EOF\nflush ruleset\ntable ip usage {\n  set sources { type ipv4_addr; flags dynamic;\
              \ size 65535; }\n  chain forward {\n    type filter hook forward priority filter;\n    update @sources { ip\
              \ saddr counter }\n  }\n}\nEOF\ntouch /tmp/loaded\nexec sleep inf\n"]
          image: edgechain-forwarder:dev
          name: meter
          resources:
            requests: {cpu: 10m, memory: 16Mi}
          securityContext:
            capabilities:
              add: [NET_ADMIN]
              drop: [ALL]
          startupProbe:
            exec:
              command: [test, -e, /tmp/loaded]
            failureThreshold: 60
            periodSeconds: 1
        terminationGracePeriodSeconds: 1
  shared: true
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:33Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {name: monitor, namespace: default, uid: 72acfe9b-c18f-435f-8deb-f61a0afc8638, generation: 1, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  cpu:
    capacity: 1G
    cost: {instance: 1, perMbps: 0}
    delay: 2ms
    template:
      spec:
        containers:
        - command: [sh, -c, mkdir www && hostname >www/index.html && exec httpd -f -p 8080 -h www]
          image: busybox:1.35
          name: monitor
          ports:
          - {containerPort: 8080, name: http}
          readinessProbe:
            periodSeconds: 2
            tcpSocket: {port: http}
          resources:
            requests: {cpu: 20m, memory: 16Mi}
        terminationGracePeriodSeconds: 1
  shared: true
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {name: nat, namespace: default, uid: a348355b-d991-4605-8234-e9da4cc6e726, generation: 1, creationTimestamp: '2026-12-20T13:37:33Z'}
spec:
  cpu:
    capacity: 1G
    cost: {instance: 1, perMbps: 0}
    delay: 100us
    template:
      spec:
        containers:
        - command: [sh, -ec, "nft -f - <<EOF\nflush ruleset\ntable ip nat {\n  chain postrouting {\n    type nat hook postrouting\
              \ priority srcnat;\n    counter snat to 10.1.255.1\n  }\n}\nEOF\ntouch /tmp/loaded\nexec sleep inf\n"]
          image: edgechain-forwarder:dev
          name: nat
          resources:
            requests: {cpu: 10m, memory: 16Mi}
          securityContext:
            capabilities:
              add: [NET_ADMIN]
              drop: [ALL]
          startupProbe:
            exec:
              command: [test, -e, /tmp/loaded]
            failureThreshold: 60
            periodSeconds: 1
        terminationGracePeriodSeconds: 1
  shared: true
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:33Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {name: vpn, namespace: default, uid: 198eaf2b-5e7d-4313-88b5-afeb64655bbc, generation: 1, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  cpu:
    cost: {instance: 1, perMbps: 0}
    cpuPerGbps: 500m
    delay: 1ms
    template:
      spec:
        containers:
        - command: [sleep, inf]
          image: busybox:1.35
          name: vpn
          resources:
            requests: {cpu: 20m, memory: 16Mi}
        nodeSelector: {feature.node.kubernetes.io/cpu-cpuid.AVX512F: 'true'}
        terminationGracePeriodSeconds: 1
  shared: false
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True',
    type: Ready}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: browsing, namespace: default, uid: 42f09215-cf75-43be-9ba2-50c2d61406e1, generation: 2, creationTimestamp: '2026-12-20T13:37:32Z'}
spec:
  colocate: false
  egress: cloud
  functions:
  - name: filter
    parallel: false
    sites: [edge-a]
  - name: nat
    parallel: false
    sites: [cloud]
  - name: meter
    parallel: false
    sites: [cloud]
  gpu: {mode: Allowed}
  ingress: [branch]
  maxLatency: 18ms
  network: steered
  rate: 100M
  traffic:
  - destinations: [198.51.100.0/24]
    ports: [80, 8000-8080]
    protocol: TCP
    sources: [10.1.1.0/24]
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:33Z', message: 'enters at branch; filter on edge-a-1, nat on cloud-1, meter on
      cloud-1', observedGeneration: 2, reason: Placed, status: 'True', type: Placed}
  - {lastTransitionTime: '2026-12-20T13:38:20Z', message: all its pods are ready, observedGeneration: 2, reason: PodsReady,
    status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-20T13:37:33Z', message: latency is 16.3ms; maxLatency is 18ms, observedGeneration: 2, reason: WithinBound,
    status: 'True', type: LatencyMet}
  entry: {address: 10.96.237.225, port: 14789, site: edge-a, vni: 100}
  exit: {address: 10.96.190.100, port: 14789, site: cloud, vni: 200}
  observedGeneration: 2
  placement:
    algorithm: auto
    functions:
    - function: filter
      instance: filter-55obtx
      name: filter
      node: edge-a-1
      requests: {cpu: 60m, memory: 64Mi}
      site: edge-a
      variant: cpu
    - function: nat
      instance: nat-thoqan
      name: nat
      node: cloud-1
      requests: {cpu: 60m, memory: 64Mi}
      site: cloud
      variant: cpu
    - function: meter
      instance: meter-cgyovb
      name: meter
      node: cloud-1
      requests: {cpu: 60m, memory: 64Mi}
      site: cloud
      variant: cpu
    ingress: branch
    latency: 16.3ms
    network: steered
    rate: 100M
    routes:
    - from: ingress
      path: [branch, edge-a]
      to: filter
    - from: filter
      path: [edge-a, edge-b, cloud]
      to: nat
    - from: nat
      path: [cloud]
      to: meter
    - from: meter
      path: [cloud]
      to: egress
    traffic:
    - destinations: [198.51.100.0/24]
      ports: [80, 8000-8080]
      protocol: TCP
      sources: [10.1.1.0/24]
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: cameras, namespace: default, uid: 2ce335dd-3dfe-4525-85b7-11c23d7e1a56, generation: 2, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  colocate: false
  egress: cloud
  functions:
  - {name: detector, parallel: false}
  gpu: {mode: Required}
  ingress: [cell-1, cell-2]
  maxLatency: 1ms
  network: metro
  rate: 200M
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:38:20Z', message: 'best possible latency is 17.015ms by cell-1, edge-a, cloud; maxLatency
      is 1ms; the previous placement keeps running, though its latency is 17.015ms, and maxLatency is 1ms', observedGeneration: 2,
    reason: LatencyUnreachable, status: 'False', type: Placed}
  - {lastTransitionTime: '2026-12-20T13:37:31Z', message: all its pods are ready, observedGeneration: 2, reason: PodsReady,
    status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-20T13:38:20Z', message: 'its latency is 17.015ms, and maxLatency is 1ms', observedGeneration: 2,
    reason: LatencyExceeded, status: 'False', type: LatencyMet}
  observedGeneration: 2
  previousPlacement:
    algorithm: auto
    functions:
    - function: detector
      instance: detector-aeti53
      name: detector
      node: edge-a-1
      requests: {cpu: 100m, memory: 32Mi, nvidia.com/gpu: '1'}
      site: edge-a
      variant: gpu
    ingress: cell-1
    latency: 17.015ms
    network: metro
    rate: 200M
    routes:
    - from: ingress
      path: [cell-1, edge-a]
      to: detector
    - from: detector
      path: [edge-a, cloud]
      to: egress
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: doorbells, namespace: default, uid: 2ba6bb4a-13a4-435d-9ae8-4cdc1eabbd13, generation: 2, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  colocate: false
  functions:
  - name: detector
    parallel: false
    sites: [cloud]
  gpu:
    mode: Preferred
    sites: [edge-b]
  ingress: [cell-2]
  maxLatency: 50ms
  network: metro
  rate: 20M
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: enters at cell-2; detector on cloud-1; moved because a function
      may not run on its node, observedGeneration: 2, reason: Placed, status: 'True', type: Placed}
  - {lastTransitionTime: '2026-12-20T13:37:31Z', message: all its pods are ready, observedGeneration: 2, reason: PodsReady,
    status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: latency is 21.016ms; maxLatency is 50ms, observedGeneration: 2,
    reason: WithinBound, status: 'True', type: LatencyMet}
  observedGeneration: 2
  placement:
    algorithm: repair
    functions:
    - function: detector
      instance: detector-vpkvfa
      name: detector
      node: cloud-1
      requests: {cpu: 100m, memory: 32Mi}
      site: cloud
      variant: cpu
    ingress: cell-2
    latency: 21.016ms
    movedBecause: a function may not run on its node
    network: metro
    rate: 20M
    routes:
    - from: ingress
      path: [cell-2, edge-b, cloud]
      to: detector
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: homes, namespace: default, uid: a7e5df2c-14f9-4730-aff5-a0691c998cf9, generation: 1, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  colocate: true
  egress: cloud
  functions:
  - name: firewall
    parallel: false
    sites: [edge-b]
  - {name: monitor, parallel: true}
  gpu: {mode: Allowed}
  ingress: [cell-2]
  maxLatency: 15.2ms
  network: metro
  rate: 150M
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: 'enters at cell-2; firewall on edge-b-1, monitor on edge-b-1', observedGeneration: 1,
    reason: Placed, status: 'True', type: Placed}
  - {lastTransitionTime: '2026-12-20T13:37:31Z', message: all its pods are ready, observedGeneration: 1, reason: PodsReady,
    status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: latency is 15.016ms; maxLatency is 15.2ms, observedGeneration: 1,
    reason: WithinBound, status: 'True', type: LatencyMet}
  observedGeneration: 1
  placement:
    algorithm: auto
    functions:
    - function: firewall
      instance: firewall-2ixme7
      name: firewall
      node: edge-b-1
      requests: {cpu: 50m, memory: 16Mi}
      site: edge-b
      variant: cpu
    - function: monitor
      instance: monitor-eioy7a
      name: monitor
      node: edge-b-1
      requests: {cpu: 20m, memory: 16Mi}
      site: edge-b
      variant: cpu
    ingress: cell-2
    latency: 15.016ms
    network: metro
    rate: 150M
    routes:
    - from: ingress
      path: [cell-2, edge-b]
      to: firewall
    - from: ingress
      path: [cell-2, edge-b]
      to: monitor
    - from: firewall
      path: [edge-b, cloud]
      to: egress
    - from: monitor
      path: [edge-b, cloud]
      to: egress
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: offices, namespace: default, uid: 42d55a8d-7e53-4863-ac49-771a602c8ae6, generation: 1, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  colocate: false
  egress: cloud
  functions:
  - name: firewall
    parallel: false
    sites: [edge-b]
  - {name: vpn, parallel: false}
  gpu: {mode: Allowed}
  ingress: [cell-2]
  maxLatency: 30ms
  network: metro
  rate: 100M
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: 'enters at cell-2; firewall on edge-b-1, vpn on cloud-1', observedGeneration: 1,
    reason: Placed, status: 'True', type: Placed}
  - {lastTransitionTime: '2026-12-20T13:37:31Z', message: all its pods are ready, observedGeneration: 1, reason: PodsReady,
    status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: latency is 14.516ms; maxLatency is 30ms, observedGeneration: 1,
    reason: WithinBound, status: 'True', type: LatencyMet}
  observedGeneration: 1
  placement:
    algorithm: auto
    functions:
    - function: firewall
      instance: firewall-2ixme7
      name: firewall
      node: edge-b-1
      requests: {cpu: 50m, memory: 16Mi}
      site: edge-b
      variant: cpu
    - function: vpn
      instance: vpn-lasmcb
      name: vpn
      node: cloud-1
      requests: {cpu: 70m, memory: 16Mi}
      site: cloud
      variant: cpu
    ingress: cell-2
    latency: 14.516ms
    network: metro
    rate: 100M
    routes:
    - from: ingress
      path: [cell-2, edge-b]
      to: firewall
    - from: firewall
      path: [edge-b, cloud]
      to: vpn
    - from: vpn
      path: [cloud]
      to: egress
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {name: robots, namespace: default, uid: e5e45a6b-7e7f-4ba2-a42e-77230f14469f, generation: 1, creationTimestamp: '2026-12-20T13:37:29Z'}
spec:
  colocate: false
  egress: cloud
  functions:
  - {name: firewall, parallel: false}
  gpu: {mode: Allowed}
  ingress: [cell-1]
  maxLatency: 5ms
  network: metro
  rate: 10M
status:
  conditions:
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: 'best possible latency is 15.513ms by cell-1, edge-a, cloud; maxLatency
      is 5ms', observedGeneration: 1, reason: LatencyUnreachable, status: 'False', type: Placed}
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: the chain is not placed, observedGeneration: 1, reason: NotPlaced,
    status: 'False', type: Ready}
  - {lastTransitionTime: '2026-12-20T13:37:29Z', message: the chain is not placed, observedGeneration: 1, reason: NotPlaced,
    status: 'False', type: LatencyMet}
  observedGeneration: 1
