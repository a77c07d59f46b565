# Suricata as an inline intrusion prevention system. It drops requests for /forbidden, and passes all else.
# This is its usual set-up on a Linux router. While it is down nothing reads the queue, so nothing passes.
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata:
  name: suricata
spec:
  shared: false # it tells flows apart by their addresses alone, and two chains may have the same
  cpu:
    capacity: 200M
    delay: 500us
    template:
      spec:
        containers:
          - name: suricata
            image: edgechain-functions:dev
            command:
              - sh
              - -ec
              - |
                cd /tmp
                cat >local.rules <<'END'
                drop http any any -> any any (msg:"forbidden"; http.uri; content:"/forbidden"; startswith; sid:1;)
                END
                cat >suricata.yaml <<'END'
                %YAML 1.1
                ---
                default-log-dir: /tmp
                runmode: workers
                stream: {inline: yes}
                outputs: [{fast: {enabled: yes, filename: /dev/stdout}}]
                END
                iptables-nft --flush FORWARD
                iptables-nft --append FORWARD --jump NFQUEUE --queue-num 0
                (until grep -q . /proc/net/netfilter/nfnetlink_queue; do sleep 0.1; done; touch listening) &
                exec suricata -c suricata.yaml -S local.rules -q 0
            startupProbe: {exec: {command: [test, -e, /tmp/listening]}, periodSeconds: 1, failureThreshold: 120}
            securityContext: {capabilities: {drop: [ALL], add: [NET_ADMIN]}}
            resources: {requests: {cpu: 500m, memory: 256Mi}}
