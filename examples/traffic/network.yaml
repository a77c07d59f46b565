# A network that steers packets, on the nodes of kind/nodes.yaml. See docs/traffic.md.
#
#   branch ──1ms── edge-a ──3ms── edge-b ──12ms── cloud
#                    └────────────20ms────────────┘
#
# The three sites with nodes each get a gateway. Packets from `branch`, which has none, enter at edge-a's.
apiVersion: edgechain.dev/v1alpha1
kind: EdgeNetwork
metadata:
  name: steered
spec:
  sites: [{name: branch}, {name: edge-a}, {name: edge-b}, {name: cloud}]
  links:
    - {from: branch, to: edge-a, latency: 1ms, bandwidth: 1G}
    - {from: edge-a, to: edge-b, latency: 3ms, bandwidth: 10G}
    - {from: edge-b, to: cloud, latency: 12ms, bandwidth: 1G}
    - {from: edge-a, to: cloud, latency: 20ms, bandwidth: 1G}
  traffic:
    image: edgechain-forwarder:dev
    policing: Enforce
    entries:
      # The branch's router. In the demo the client's pod is its own router, and its address is patched in here.
      - {site: branch, router: 192.0.2.1, vni: 100}
    grants:
      - {namespace: default, sources: [10.1.0.0/16]}
