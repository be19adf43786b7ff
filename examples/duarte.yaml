# Duarte, Benevenuto, Almeida and Almeida, "Locality of Reference in an Hierarchy of Web Caches", figures 2 to 6.
#   cachegrid run east.log west.log --experiment examples/duarte.yaml
# Two logs feed a child each. One log is split between them.
name: Duarte et al.
filter: cacheable # the paper names no filter
# The paper has an ideal cache.
ignore-writes: true
ignore-ttl: true
ignore-ranges: true
children: 2
policy: [lru, lfu-aging, gd-size, lru-threshold]
parent-policy: [lru, lfu-aging, gd-size, lru-threshold]
size: [1MiB, 4MiB, 16MiB, 64MiB, 256MiB, 1GiB, 4GiB, 16GiB] # of each of the three caches
warmup: 50% # the paper's first two days of four
entropy-span: 100000
