# HAProxy as a transparent web proxy. It refuses /forbidden and marks every answer, and servers see the client's address.
apiVersion: edgechain.dev/v1alpha1
kind: NetworkFunction
metadata:
  name: haproxy
spec:
  shared: false
  proxy: {port: 3129, intercept: [80, 8000-8080]} # other packets are forwarded as they are
  cpu:
    capacity: 500M
    delay: 500us
    template:
      spec:
        containers:
          - name: haproxy
            image: edgechain-functions:dev
            command:
              - sh
              - -ec
              - |
                cat >/tmp/haproxy.cfg <<'END'
                global
                  maxconn 1000
                defaults
                  mode http
                  timeout connect 5s
                  timeout client 30s
                  timeout server 30s
                listen web
                  bind 0.0.0.0:3129 transparent
                  bind :::3129 transparent v6only
                  http-request deny if { path_beg /forbidden }
                  http-response add-header Via haproxy
                  source 0.0.0.0 usesrc clientip
                  server original 0.0.0.0
                frontend health
                  bind :8404
                  monitor-uri /healthz
                END
                exec haproxy -db -f /tmp/haproxy.cfg
            readinessProbe: {httpGet: {port: 8404, path: /healthz}, periodSeconds: 2}
            securityContext: {capabilities: {drop: [ALL], add: [NET_ADMIN]}}
            resources: {requests: {cpu: 250m, memory: 64Mi}}
