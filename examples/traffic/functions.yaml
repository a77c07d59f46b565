# Three real functions. Each is an ordinary nftables ruleset for a Linux router, and knows nothing of edgechain.
# They borrow the forwarder's image only for its nft. No packet comes until a function's probe says that it is loaded.

# Lets out web, DNS and ping, and the replies to them. It answers telnet with a reset, and drops all else.
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata:
  name: filter
spec:
  cpu:
    capacity: 1G
    delay: 100us
    template:
      spec:
        terminationGracePeriodSeconds: 1
        tolerations: [{key: nvidia.com/gpu, operator: Exists}] # edge-a's only node has a GPU
        containers:
          - name: filter
            image: edgechain-forwarder:dev
            command:
              - sh
              - -ec
              - |
                nft -f - <<EOF
                flush ruleset
                table inet filter {
                  chain forward {
                    type filter hook forward priority filter; policy drop;
                    ct state established,related counter accept
                    tcp dport { 80, 443, 8080 } counter accept
                    udp dport 53 counter accept
                    icmp type echo-request counter accept
                    tcp dport 23 counter reject with tcp reset
                  }
                }
                EOF
                touch /tmp/loaded
                exec sleep inf
            startupProbe: {exec: {command: [test, -e, /tmp/loaded]}, periodSeconds: 1, failureThreshold: 60}
            securityContext: {capabilities: {drop: [ALL], add: [NET_ADMIN]}}
            resources: {requests: {cpu: 10m, memory: 16Mi}}
---
# Hides the tenant's hosts behind one address.
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata:
  name: nat
spec:
  cpu:
    capacity: 1G
    delay: 100us
    template:
      spec:
        terminationGracePeriodSeconds: 1
        containers:
          - name: nat
            image: edgechain-forwarder:dev
            command:
              - sh
              - -ec
              - |
                nft -f - <<EOF
                flush ruleset
                table ip nat {
                  chain postrouting {
                    type nat hook postrouting priority srcnat;
                    counter snat to 10.1.255.1
                  }
                }
                EOF
                touch /tmp/loaded
                exec sleep inf
            startupProbe: {exec: {command: [test, -e, /tmp/loaded]}, periodSeconds: 1, failureThreshold: 60}
            securityContext: {capabilities: {drop: [ALL], add: [NET_ADMIN]}}
            resources: {requests: {cpu: 10m, memory: 16Mi}}
---
# Counts packets and bytes by source. To see them: kubectl exec POD -c meter -- nft list set usage sources
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata:
  name: meter
spec:
  cpu:
    capacity: 1G
    delay: 100us
    template:
      spec:
        terminationGracePeriodSeconds: 1
        containers:
          - name: meter
            image: edgechain-forwarder:dev
            command:
              - sh
              - -ec
              - |
                nft -f - <<EOF
                flush ruleset
                table ip usage {
                  set sources { type ipv4_addr; flags dynamic; size 65535; }
                  chain forward {
                    type filter hook forward priority filter;
                    update @sources { ip saddr counter }
                  }
                }
                EOF
                touch /tmp/loaded
                exec sleep inf
            startupProbe: {exec: {command: [test, -e, /tmp/loaded]}, periodSeconds: 1, failureThreshold: 60}
            securityContext: {capabilities: {drop: [ALL], add: [NET_ADMIN]}}
            resources: {requests: {cpu: 10m, memory: 16Mi}}
