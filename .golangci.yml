version: "2"

run:
  timeout: 10m
  build-tags: [e2e, mutants, slowlinks]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt]

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forbidigo
    - gocheckcompilerdirectives
    - gocritic
    - intrange
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign

  settings:
    # Imports point down the list cmd, testnet, node, p2p, fpc, consensus.
    depguard:
      rules:
        testnet:
          files: ["${config-path}/testnet/**"]
          deny:
            - {pkg: github.com/mysticeti-go/mysticeti/cmd, desc: imports point down}
        node:
          files: ["${config-path}/node/**"]
          deny:
            - {pkg: github.com/mysticeti-go/mysticeti/cmd, desc: imports point down}
            - {pkg: github.com/mysticeti-go/mysticeti/testnet, desc: imports point down}
        p2p:
          files: ["${config-path}/p2p/**"]
          list-mode: lax
          allow:
            - github.com/mysticeti-go/mysticeti/p2p
            - github.com/mysticeti-go/mysticeti/internal/files
            - github.com/mysticeti-go/mysticeti/internal/fork
            - github.com/mysticeti-go/mysticeti/internal/wait
            - github.com/mysticeti-go/mysticeti/consensus/block
            - github.com/mysticeti-go/mysticeti/consensus/genesis
            - github.com/mysticeti-go/mysticeti/consensus/message
          deny:
            - {pkg: github.com/mysticeti-go/mysticeti/, desc: p2p knows only the data packages of consensus}
        fpc:
          files: ["${config-path}/fpc/**"]
          list-mode: lax
          allow:
            - github.com/mysticeti-go/mysticeti/fpc
            - github.com/mysticeti-go/mysticeti/consensus
          deny:
            - {pkg: github.com/mysticeti-go/mysticeti/, desc: imports point down}
        consensus:
          files: ["${config-path}/consensus/**"]
          list-mode: lax
          allow:
            - github.com/mysticeti-go/mysticeti/consensus
          deny:
            - {pkg: github.com/mysticeti-go/mysticeti/, desc: imports point down}
        # The core is a pure state machine, so that a seed replays it exactly.
        core:
          files:
            - "${config-path}/consensus/**"
            - "${config-path}/fpc/**"
            - "${config-path}/node/replica/**"
            - "!$test"
          deny:
            - {pkg: os, desc: the core does no I/O}
            - {pkg: net, desc: the core does no I/O}
            - {pkg: syscall, desc: the core does no I/O}
            - {pkg: github.com/mysticeti-go/mysticeti/p2p, desc: the core does no I/O}
            - {pkg: sync, desc: the core runs on one goroutine}
            - {pkg: golang.org/x/sync, desc: the core runs on one goroutine}
            - {pkg: math/rand, desc: the core is deterministic}
            - {pkg: crypto/rand, desc: the core is deterministic}

    # The exclusions below confine this to the core.
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$
          msg: the core has no clock, time comes in as an event
        - pattern: ^context\.With(Timeout|Deadline)
          msg: the core has no clock, time comes in as an event
        - pattern: ^(fmt\.Print(f|ln)?|print|println)$
          msg: the core does no I/O

    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln

    govet:
      enable: [nilness, unusedwrite]

    nolintlint:
      require-explanation: true
      require-specific: true

  exclusions:
    generated: strict
    rules:
      - linters: [forbidigo]
        path-except: ^(consensus|fpc|node/replica)/
      - linters: [forbidigo]
        path: _test\.go$
      # A deferred clean-up has nobody to tell. A close that makes a write
      # durable is called in line, and checked.
      - linters: [errcheck]
        source: ^\s*defer .*\.(Close|Remove|RemoveAll)\(
      # Our own deprecated names are internals that the first release exported.
      # They warn other modules off, and this one still builds on them.
      - linters: [staticcheck]
        text: '^SA1019: [("*]*github\.com/mysticeti-go/mysticeti/'
