name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-24.04 # it has Docker, kind, kubectl, Helm and Go
    timeout-minutes: 75 # without the cache, Kubernetes' control plane is built first
    env:
      EDGECHAIN_CLUSTER: stock
      SUDO: sudo --preserve-env
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/cache@v4
        with:
          key: tools-${{ runner.arch }}-${{ hashFiles('kind/go/go.mod', 'kind/cni/go.mod', 'kind/cni/*/*.go', 'kind/tools', 'kind/prometheus') }}
          path: |
            ~/.cache/edgechain-lab/bin
            ~/.cache/edgechain-lab/stamps
      - run: sudo apt-get update # for kind/prometheus
      - run: .ci/run
