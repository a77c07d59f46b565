# What kind has to be told about this node image. kind/cluster appends to the last list.
networking:
  disableDefaultCNI: true # see entrypoint
  kubeProxyMode: nftables
kubeadmConfigPatches:
  - |
    kind: ClusterConfiguration
    imageRepository: @REPOSITORY@
    dns: {disabled: true}
