version: "2"

run:
  tests: true
  build-tags: [browser, clients, cluster, limits, proxies, released, servers]
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - gocognit
    - gocritic
    - gosec
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    gocognit:
      min-complexity: 30
    gosec:
      excludes:
        - G115 # ids and sizes are bounded once, where they are read
        - G304 # reading the files that the user names is the job
        - G404 # simulations need seeded randomness
    misspell:
      ignore-rules: [modelled, labelled, cancelled]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    generated: strict
    presets: [std-error-handling]
    rules:
      - path: _test\.go$|^test/
        linters: [gosec]
        text: "G(204|301|302|306|702|703)" # tests start the product and write scratch files

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/cachegrid/cachegrid]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
