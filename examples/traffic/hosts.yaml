# Stand-ins for a host at the branch, which is also its own router, and for a web server in the cloud.
apiVersion: v1
kind: Pod
metadata:
  name: client
spec:
  nodeSelector: {topology.kubernetes.io/zone: edge-a}
  tolerations: [{key: nvidia.com/gpu, operator: Exists}]
  terminationGracePeriodSeconds: 1
  containers:
    - name: client
      image: edgechain-forwarder:dev
      command: [sleep, inf]
      securityContext: {capabilities: {add: [NET_ADMIN]}}
---
apiVersion: v1
kind: Pod
metadata:
  name: server
spec:
  nodeSelector: {topology.kubernetes.io/zone: cloud}
  terminationGracePeriodSeconds: 1
  containers:
    - name: server
      image: edgechain-forwarder:dev
      command: [sh, -c, "echo Hello through the chain >/tmp/index.html && exec httpd -f -p 8080 -h /tmp"]
