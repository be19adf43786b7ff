# Sediyono, "Regularly Expected Reference-Time as a Metric of Web Cache Replacement Policy", figures 1 to 4.
#   cachegrid run access.log --experiment examples/sediyono.yaml
name: Sediyono
filter: sediyono # cacheable statuses, and neither "?" nor "cgi"
# The paper has an ideal cache.
ignore-writes: true
ignore-ttl: true
ignore-ranges: true
policy: [lru, lfu, gd-size, da-irt, rert] # gd-size is the paper's GDS(1); it does not say which LFU it uses
size: [20%, 40%, 60%, 80%]
# The paper has no warm-up.
