# Measures links with smokeping_prober.
#
#   kubectl patch edgenetwork metro --type merge --patch-file examples/link-metrics/smokeping-prober.yaml
#
# Run a prober at each site. Give each of its targets the label target_site, and each prober the label source_site in
# the scrape configuration. Its own label `source` is an address, not a site.
#
# Prometheus stores the responses as a native histogram, a classic one or both. Each `or` takes a prober's native
# histogram if it has one, and else its classic one. Before Prometheus 2.40, keep only the classic side.
spec:
  linkMetrics:
    url: http://prometheus-operated.monitoring:9090
    latency:
      # A dead link has no responses, so its mean is NaN, which is no measurement.
      query: |
        sum by (source_site, target_site) (
          histogram_sum(rate(smokeping_response_duration_seconds{job="smokeping"}[1m]))
          or rate(smokeping_response_duration_seconds_sum{job="smokeping"}[1m])
        ) / sum by (source_site, target_site) (
          histogram_count(rate(smokeping_response_duration_seconds{job="smokeping"}[1m]))
          or rate(smokeping_response_duration_seconds_count{job="smokeping"}[1m])
        )
      fromLabel: source_site
      toLabel: target_site
      roundTrip: true
    up:
      query: |
        sum by (source_site, target_site) (
          histogram_count(rate(smokeping_response_duration_seconds{job="smokeping"}[1m]))
          or rate(smokeping_response_duration_seconds_count{job="smokeping"}[1m])
        ) / sum by (source_site, target_site) (rate(smokeping_requests_total{job="smokeping"}[1m]))
      fromLabel: source_site
      toLabel: target_site
