version: "2"

run:
  timeout: 10m

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - fatcontext
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - gosec
    - intrange
    - mirror
    - misspell
    - modernize
    - nilnesserr
    - nolintlint
    - predeclared
    - reassign
    - revive
    - sloglint
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        # Messages for people: there is nowhere left to report a failure.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    gocognit:
      min-complexity: 30
    gosec:
      excludes:
        - G104 # Unchecked errors are errcheck's job.
        - G115 # The window packs integers on purpose, within stated limits.
        - G304 # Opening the files that a user names is the job.
        - G404 # Seeded randomness makes tests and the demo repeatable.
    misspell:
      mode: restricted
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      enable-default-rules: true
      rules:
        - name: error-strings # Errors may start with Kafka or NATS.
          disabled: true
    staticcheck:
      checks: [all, -QF1001, -QF1008, -ST1005]
  exclusions:
    rules:
      - linters: [errcheck]
        text: Error return value of .*\.Close. is not checked
      - path: (_test\.go|^integration/)
        linters: [gosec, unparam]

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/weir/weir

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
