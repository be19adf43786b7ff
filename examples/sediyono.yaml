# Sediyono, "Regularly Expected Reference-Time as a Metric of Web Cache Replacement Policy", figures 1 to 4.
#   cachegrid run access.log --experiment examples/sediyono.yaml
name: Sediyono
filter: sediyono # cacheable statuses, and neither "?" nor "cgi"
# The paper has an ideal cache.
ignore-writes: true
ignore-ttl: true
ignore-ranges: true
# gd-size is the paper's GDS(1); it does not say which LFU it uses. A first-timer's IRT is its reference time, and the paper
# does not say when time starts: origin=epoch is what its proxies' own timestamps give.
policy: [lru, lfu, gd-size, "da-irt:origin=epoch|trace", "rert:origin=epoch|trace"]
size: [20%, 40%, 60%, 80%]
# The paper has no warm-up.
