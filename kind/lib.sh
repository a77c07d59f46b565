# shellcheck shell=bash disable=SC2034  # the scripts that source this file use its variables
# The settings and small functions that every script in this folder shares.
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
KIND=$ROOT/kind
CACHE=${EDGECHAIN_CACHE:-$HOME/.cache/edgechain-lab}
PATH=$CACHE/bin:$PATH

# The Helm release, and the images that are built here and never pushed. No registry can have a name under .test.
RELEASE=edgechain
NAMESPACE=edgechain-system
REPOSITORY=edgechain.test
NODE_IMAGE=$REPOSITORY/node:dev
OPERATOR_IMAGE=$REPOSITORY/operator:dev
FORWARDER_IMAGE=edgechain-forwarder:dev # as examples/traffic/ names it

KUBERNETES_VERSION=$(awk '$1 == "k8s.io/kubernetes" {print $2}' "$KIND/go/go.mod")
CONTROL_PLANE=(etcd kube-apiserver kube-controller-manager kube-scheduler)

say() { printf '%s\n' "$*" >&2; }
die() { say "error: $*" && exit 1; }
have() { command -v "$1" >/dev/null; }

# Print the comment at the top of the calling script, and fail.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0" >&2 && exit 2; }

# A short digest of standard input, to tell whether something has to be built again.
fingerprint() { cksum | tr ' ' -; }

# free_ports COUNT
free_ports() {
  python3 -c "import socket
print(*(s.getsockname()[1] for s in [socket.create_server(('127.0.0.1', 0)) for _ in range($1)]))"
}

# step WHAT EXPECTED COMMAND...: run a command, say how long it should take and took, and show its output if it fails.
step() {
  local what=$1 expected=$2 start=$SECONDS log status
  shift 2
  log=$(mktemp)
  printf '%s (%s) ... ' "$what" "$expected" >&2
  set +e # not `if`, under which a function would carry on past its own errors
  (set -e && "$@") >"$log" 2>&1 </dev/null
  status=$?
  set -e
  if ((status)); then
    say "failed after $((SECONDS - start)) s"
    tail -n 40 "$log" | sed 's/^/    /' >&2
    die "the whole output is in $log"
  fi
  rm "$log"
  say "$((SECONDS - start)) s"
}

apt_install() {
  apt-get update
  DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "$@"
}

# install_packages PROGRAM:PACKAGE...: install the Debian package of each program that is missing.
install_packages() {
  local pair missing=()
  for pair; do have "${pair%:*}" || missing+=("${pair#*:}"); done
  ((${#missing[@]} == 0)) || step "Installing ${missing[*]} with apt-get" "about 30 s" apt_install "${missing[@]}"
}

# retry SECONDS COMMAND...: run a command until it succeeds, or fail with its last output.
retry() {
  local limit=$1 deadline=$((SECONDS + $1)) output
  shift
  until output=$("$@" 2>&1); do
    ((SECONDS < deadline)) || die "\`$*\` still fails after $limit s${output:+: $output}"
    sleep 0.2
  done
}

# Point `docker` at the engine of kind/engine, with the client that came with it.
use_engine() {
  unset DOCKER_CONTEXT DOCKER_TLS_VERIFY
  export DOCKER_HOST=unix://$CACHE/docker.sock DOCKER_BUILDKIT=1 PATH=$CACHE/bin:/usr/bin:/usr/sbin:$PATH
}

# use_cluster NAME|FOLDER: set CLUSTER to the folder that holds the cluster's state, and point every tool at it.
use_cluster() {
  case $1 in
    /*) CLUSTER=$1 ;;
    '' | -* | *[!a-z0-9-]*) die "a cluster is named in lower-case letters, digits and dashes, or by an absolute path: $1" ;;
    *) CLUSTER=$CACHE/clusters/$1 ;;
  esac
  MODE=$(cat "$CLUSTER/mode" 2>/dev/null || true)
  unset HELM_NAMESPACE "${!HELM_KUBE@}" # these would outrank the kubeconfig
  export KUBECONFIG=$CLUSTER/kubeconfig KUBECACHEDIR=$CLUSTER/discovery KUBERC=off
  export KIND_CLUSTER_NAME=edgechain-${CLUSTER##*/} KIND_EXPERIMENTAL_PROVIDER=docker
  [[ $MODE != offline ]] || use_engine
}

# Without a kubeconfig, kubectl would guess at a server.
use_existing_cluster() {
  use_cluster "$1"
  [[ -s $KUBECONFIG ]] || die "there is no cluster $1: run kind/cluster up $1"
}

# Run a command from where the cluster answers.
inside() {
  if [[ $MODE == offline ]]; then "$KIND/engine" exec "$@"; else "$@"; fi
}

# in_background NAME COMMAND...: start a process that outlives this script. One of its arguments must name $CLUSTER.
in_background() {
  local name=$1
  shift
  set -m # a process group of its own, which a Ctrl-C in this terminal does not reach
  nohup "$@" >"$CLUSTER/$name.out" 2>&1 </dev/null &
  set +m
  echo $! >"$CLUSTER/$name.pid"
}

# A process id may have been reused since it was written, so the arguments are checked too.
is_stopped() { [[ $(ps -ww -o args= -p "$(cat "$CLUSTER/$1.pid" 2>/dev/null)" 2>/dev/null) != *"$CLUSTER"* ]]; }

stop_background() {
  is_stopped "$1" || kill "$(cat "$CLUSTER/$1.pid")"
  retry 30 is_stopped "$1"
}
