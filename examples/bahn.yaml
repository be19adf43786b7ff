# Bahn and Noh, "Characterization of Web Reference Behavior Revisited: Evidence for Dichotomized
# Cache Management", figure 2.
#   cachegrid run access.log --experiment examples/bahn.yaml
name: Bahn and Noh
filter: bahn # no UDP and no cgi-bin
# The paper has an ideal cache.
ignore-writes: true
ignore-ttl: true
ignore-ranges: true
# The paper leaves out objects larger than the cache, as the columns fitting_hr, fitting_bhr and fitting_dsr do.
# Read HR from the rows with cost=1, BHR from cost=bytes, and DSR from cost=delay.
policy:
  - lru
  - lfu
  - lrfu # the paper has it in figure 1 only, and gives no lambda
  - lnc-r-w3
  - lrv:cost=1|bytes|delay
  - gd-size:cost=1|bytes|delay
  - size-adjusted-lru:cost=1|bytes|delay # the paper's SLRU
  - dcm:cost=1|bytes|delay
# The paper's text says only that its sizes are on a logarithmic scale. Ours double, because it
# compares DCM with caches of twice the size.
size: [1%, 2%, 4%, 8%, 16%, 32%]
# The paper has no warm-up.
