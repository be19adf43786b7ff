# Murta, Almeida and Meira, "Analyzing Performance of Partitioned Caches for the WWW", tables 3 and 4.
#   cachegrid run access.log --experiment examples/murta.yaml
name: Murta et al.
filter: murta # status 200, a size, and no CGI
# The paper has an ideal cache.
ignore-writes: true
ignore-ttl: true
ignore-ranges: true
policy: [lru, size, part] # the defaults of part are the paper's classes and shares
size: 10%
# The paper has no warm-up.
