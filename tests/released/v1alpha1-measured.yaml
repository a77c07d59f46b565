# A policed and measured dual-stack chain behind a node port, and a proxy. Never edit it: every later release must open it whole.
apiVersion: edgechain.dev/v1alpha1
kind: EdgeNetwork
metadata: {creationTimestamp: '2026-12-25T00:46:36Z', generation: 2, name: steered, uid: 91af3d33-a571-4451-93b7-d2af5dda4ea9}
spec:
  links:
  - {bandwidth: 1G, cost: 0.01, from: branch, latency: 1ms, to: edge-a}
  - {bandwidth: 10G, cost: 0.01, from: edge-a, latency: 3ms, to: edge-b}
  - {bandwidth: 1G, cost: 0.01, from: edge-b, latency: 12ms, to: cloud}
  - {bandwidth: 1G, cost: 0.01, from: edge-a, latency: 20ms, to: cloud}
  - {cost: 0.01, from: branch-2, latency: 1ms, to: edge-a}
  placement: {algorithm: auto, loadFactor: 1, objective: Cost, seed: 0, timeLimit: 10s}
  preemption: Never
  repair: {nodeGracePeriod: 2m, podTimeout: 1m}
  siteLabel: topology.kubernetes.io/zone
  sites:
  - {delayFactor: 1, instanceCostFactor: 1, name: branch, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-a, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: edge-b, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: cloud, processingCostFactor: 1}
  - {delayFactor: 1, instanceCostFactor: 1, name: branch-2, processingCostFactor: 1}
  traffic:
    burst: 100ms
    cpu: 50m
    entries:
    - {mac: '02:ec:00:00:00:02', router: 10.244.4.2, site: branch, vni: 100}
    - {mac: '02:ec:00:00:00:02', router: 10.244.4.3, site: branch-2, vni: 200}
    grants:
    - namespace: default
      sources: [10.1.0.0/16, '2001:db8::/32']
    image: edgechain-forwarder:dev
    ipv6: true
    memory: 48Mi
    policing: Enforce
    port: 14789
    service:
      annotations: {example.com/pool: edge}
      sites:
      - {port: 30789, site: edge-a}
    serviceType: NodePort
status:
  conditions:
  - {lastTransitionTime: '2026-12-25T00:46:37Z', message: chains can use it, observedGeneration: 2, reason: Valid, status: 'True', type: Ready}
  gateways:
  - {address: 172.18.0.4, instance: gateway-edge-a-2iyiap, node: edge-a-1, port: 30789, site: edge-a}
  - {address: 172.18.0.2, instance: gateway-edge-b-sryhq4, node: edge-b-1, port: 32239, site: edge-b}
  - {address: 172.18.0.3, instance: gateway-cloud-woxmra, node: cloud-1, port: 31504, site: cloud}
  lastRound: {algorithm: auto, duration: 1.106943s, objective: Cost, placed: 1, value: 6}
  links:
  - {booked: 100M, bookedPercent: 10, from: branch, to: edge-a}
  - {booked: 100M, bookedPercent: 1, from: edge-a, to: edge-b}
  - {booked: 100M, bookedPercent: 10, from: edge-b, to: cloud}
  - {booked: '0', bookedPercent: 0, from: edge-a, to: cloud}
  - {booked: '0', from: branch-2, to: edge-a}
  nodes: 3
  observedGeneration: 2
  placedChains: 1
  sites:
  - {freeCpu: '0', freeGpus: 0, name: branch, nodes: 0}
  - {freeCpu: 1890m, freeGpus: 1, name: edge-a, nodes: 1}
  - {freeCpu: 1950m, freeGpus: 0, name: edge-b, nodes: 1}
  - {freeCpu: 1830m, freeGpus: 0, name: cloud, nodes: 1}
  - {freeCpu: '0', freeGpus: 0, name: branch-2, nodes: 0}
  waitingChains: 0
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {creationTimestamp: '2026-12-25T00:46:36Z', generation: 1, name: filter, namespace: default, uid: f8552339-60a5-4c59-9ed3-64bdcf8bb992}
spec:
  cpu:
    capacity: 1G
    cost: {instance: 1, perMbps: 0}
    delay: 100us
    template:
      spec:
        containers:
        - command: [sh, -ec, "nft -f - <<EOF\nflush ruleset\ntable inet filter {\n  chain forward {\n    type filter hook forward priority filter;\
              \ policy drop;\n    ct state established,related counter accept\n    tcp dport { 80, 443, 8080 } counter accept\n    udp dport 53\
              \ counter accept\n    icmp type echo-request counter accept\n    tcp dport 23 counter reject with tcp reset\n  }\n}\nEOF\ntouch\
              \ /tmp/loaded\nexec sleep inf\n"]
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
  - {lastTransitionTime: '2026-12-25T00:46:37Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-25T00:46:50Z', message: no instance has to be replaced, observedGeneration: 1, reason: UpToDate, status: 'True',
    type: UpToDate}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {creationTimestamp: '2026-12-25T00:46:45Z', generation: 1, name: haproxy, namespace: default, uid: ece94492-8a89-4b65-8acc-b512be260b26}
spec:
  cpu:
    capacity: 500M
    cost: {instance: 1, perMbps: 0}
    delay: 500us
    template:
      spec:
        containers:
        - command: [sh, -ec, "cat >/tmp/haproxy.cfg <<'END'\nglobal\n  maxconn 1000\ndefaults\n  mode http\n  timeout connect 5s\n  timeout client\
              \ 30s\n  timeout server 30s\nlisten web\n  bind 0.0.0.0:3129 transparent\n  bind :::3129 transparent v6only\n  http-request deny\
              \ if { path_beg /forbidden }\n  http-response add-header Via haproxy\n  source 0.0.0.0 usesrc clientip\n  server original 0.0.0.0\n\
              frontend health\n  bind :8404\n  monitor-uri /healthz\nEND\nexec haproxy -db -f /tmp/haproxy.cfg\n"]
          image: edgechain-functions:dev
          name: haproxy
          readinessProbe:
            httpGet: {path: /healthz, port: 8404}
            periodSeconds: 2
          resources:
            requests: {cpu: 250m, memory: 64Mi}
          securityContext:
            capabilities:
              add: [NET_ADMIN]
              drop: [ALL]
  proxy:
    intercept: [80, 8000-8080]
    port: 3129
  shared: false
status:
  conditions:
  - {lastTransitionTime: '2026-12-25T00:46:45Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-25T00:46:45Z', message: no instance has to be replaced, observedGeneration: 1, reason: UpToDate, status: 'True',
    type: UpToDate}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {creationTimestamp: '2026-12-25T00:46:36Z', generation: 1, name: meter, namespace: default, uid: 3772e0f7-78e0-424e-bd53-c9db41a950e1}
spec:
  cpu:
    capacity: 1G
    cost: {instance: 1, perMbps: 0}
    delay: 100us
    template:
      spec:
        containers:
        - command: [sh, -ec, "nft -f - <<EOF\nflush ruleset\ntable ip usage {\n  set sources { type ipv4_addr; flags dynamic; size 65535; }\n\
              \  chain forward {\n    type filter hook forward priority filter;\n    update @sources { ip saddr counter }\n  }\n}\nEOF\ntouch\
              \ /tmp/loaded\nexec sleep inf\n"]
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
  - {lastTransitionTime: '2026-12-25T00:46:37Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-25T00:46:54Z', message: no instance has to be replaced, observedGeneration: 1, reason: UpToDate, status: 'True',
    type: UpToDate}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata: {creationTimestamp: '2026-12-25T00:46:36Z', generation: 1, name: nat, namespace: default, uid: 7b758156-6b7c-4297-a58f-d255a0acaed6}
spec:
  cpu:
    capacity: 1G
    cost: {instance: 1, perMbps: 0}
    delay: 100us
    template:
      spec:
        containers:
        - command: [sh, -ec, "nft -f - <<EOF\nflush ruleset\ntable ip nat {\n  chain postrouting {\n    type nat hook postrouting priority srcnat;\n\
              \    counter snat to 10.1.255.1\n  }\n}\nEOF\ntouch /tmp/loaded\nexec sleep inf\n"]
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
  - {lastTransitionTime: '2026-12-25T00:46:37Z', message: chains can use it, observedGeneration: 1, reason: Valid, status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-25T00:46:56Z', message: no instance has to be replaced, observedGeneration: 1, reason: UpToDate, status: 'True',
    type: UpToDate}
  observedGeneration: 1
---
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata: {creationTimestamp: '2026-12-25T00:46:37Z', generation: 2, name: browsing, namespace: default, uid: d70ac669-efa2-49c0-a886-d4a3da8a2730}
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
  - sources: [10.1.1.0/24, '2001:db8:1::/64']
status:
  conditions:
  - {lastTransitionTime: '2026-12-25T00:46:38Z', message: 'enters at branch; filter on edge-a-1, nat on cloud-1, meter on cloud-1; moved because
      the template of nat has changed', observedGeneration: 2, reason: Placed, status: 'True', type: Placed}
  - {lastTransitionTime: '2026-12-25T00:46:56Z', message: all its pods are ready, observedGeneration: 2, reason: PodsReady, status: 'True', type: Ready}
  - {lastTransitionTime: '2026-12-25T00:46:38Z', message: latency is 16.3ms; maxLatency is 18ms, observedGeneration: 2, reason: WithinBound, status: 'True',
    type: LatencyMet}
  - {lastTransitionTime: '2026-12-25T00:46:48Z', message: probes pass the whole path, observedGeneration: 2, reason: Flowing, status: 'True',
    type: TrafficFlowing}
  entry: {address: 172.18.0.4, port: 30789, site: edge-a, vni: 100}
  observedGeneration: 2
  placement:
    algorithm: rollout
    functions:
    - function: filter
      instance: filter-mqfist
      name: filter
      node: edge-a-1
      requests: {cpu: 60m, memory: 64Mi}
      revision: 31a40f2a67
      site: edge-a
      variant: cpu
    - function: nat
      instance: nat-yajoro
      name: nat
      node: cloud-1
      requests: {cpu: 60m, memory: 64Mi}
      revision: feeb18bda6
      site: cloud
      variant: cpu
    - function: meter
      instance: meter-p3ky7j
      name: meter
      node: cloud-1
      requests: {cpu: 60m, memory: 64Mi}
      revision: 2971cf266a
      site: cloud
      variant: cpu
    ingress: branch
    latency: 16.3ms
    moveReason: Rollout
    movedBecause: the template of nat has changed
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
    - sources: [10.1.1.0/24, '2001:db8:1::/64']
  traffic:
    delivered: {bytes: 26635824, packets: 543}
    dropped: {policed: 73}
    entered: {bytes: 30986002, packets: 616}
    latency: 1.605ms
    observedAt: '2026-12-25T00:47:21Z'
    probeLoss: 0
    replied: {bytes: 28078, packets: 530}
    roundTrip: 609.553us
