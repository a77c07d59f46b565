# All that the branch's first subnet sends is filtered, translated and counted on its way to the cloud.
# Only the way through edge-b is fast enough, so that site's gateway relays between the filter and the NAT.
apiVersion: edgechain.dev/v1alpha1
kind: ServiceChain
metadata:
  name: browsing
spec:
  network: steered
  ingress: [branch]
  egress: cloud
  rate: 100M
  maxLatency: 18ms
  traffic:
    - sources: [10.1.1.0/24]
  functions:
    - {name: filter, sites: [edge-a]}
    - {name: nat, sites: [cloud]}
    - {name: meter, sites: [cloud]}
