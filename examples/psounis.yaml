# Psounis, Zhu, Prabhakar and Motwani, "Modeling correlations in web traces and implications for
# designing replacement policies", tables 6 to 8. For tables 3 and 4, run make reproduce.
#   cachegrid run access.log --experiment examples/psounis.yaml
name: Psounis et al.
filter: cacheable # the paper names no filter
# The paper has an ideal cache.
ignore-writes: true
ignore-ttl: true
ignore-ranges: true
ignore-size: true
policy:
  - local-opt:history=1000
  - gamma-lru:gamma=0.1
  - gd-f
  - lru
  - lfu
size: 5% # of the objects, so a log needs at least 20
warmup: 10% # the paper warms its caches, and does not say for how long
