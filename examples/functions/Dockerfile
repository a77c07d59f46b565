# Debian's Suricata and HAProxy, unmodified: docker build --tag edgechain-functions:dev examples/functions
FROM debian:bookworm-slim
RUN sed -i 's/bookworm-updates/& bookworm-backports/' /etc/apt/sources.list.d/debian.sources \
    && apt-get update \
    && apt-get install --yes --no-install-recommends haproxy iptables suricata/bookworm-backports libhtp2/bookworm-backports \
    && rm -r /var/lib/apt/lists
