# Psounis, Zhu, Prabhakar and Motwani, "Modeling correlations in web traces and implications for
# designing replacement policies", figures 7 to 9. DSR is the paper's latency reduction.
#   cachegrid run access.log --experiment examples/psounis-sizes.yaml
name: Psounis et al., with sizes
filter: cacheable # the paper keeps the requests whose size is known
# The paper has an ideal cache.
ignore-writes: true
ignore-ttl: true
ignore-ranges: true
policy: [gamma-s-lru, gd-sfc, gd-sf, gd-f, lru]
size: [0.5%, 5%, 10%, 20%]
# This section of the paper names no warm-up.
