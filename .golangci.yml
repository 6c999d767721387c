version: "2"
run:
  timeout: 45m
  build-tags: [browser, chaos, cluster, pymodbus]
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, intrange, misspell, nilerr, revive, unconvert, unparam, usetesting]
  settings:
    misspell:
      locale: UK
      mode: restricted
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    revive:
      rules:
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}]
        - name: error-return
        - name: errorf
        - name: indent-error-flow
        - name: var-naming
    # Import directions; docs/architecture.md gives the reasons. Tests may
    # import upwards, to run on the simulator and on real servers.
    depguard:
      rules:
        control:
          files: ["**/control/**", "!$test"]
          list-mode: strict
          allow: [$gostd, doublestep/control, gonum.org/v1/gonum]
          deny:
            - {pkg: os, desc: mathematics does no I/O}
            - {pkg: net, desc: mathematics does no I/O}
        schemas:
          files: ["**/schemas/**", "!$test"]
          deny:
            - {pkg: doublestep/edge, desc: schemas imports only control}
            - {pkg: doublestep/activities, desc: schemas imports only control}
            - {pkg: doublestep/workflows, desc: schemas imports only control}
            - {pkg: doublestep/services, desc: schemas imports only control}
            - {pkg: doublestep/internal/services, desc: schemas imports only control}
            - {pkg: go.temporal.io, desc: the edge links schemas and no Temporal code}
        edge:
          files: ["**/edge/**", "!$test"]
          deny:
            - {pkg: doublestep/activities, desc: the edge imports only control and schemas}
            - {pkg: doublestep/workflows, desc: the edge imports only control and schemas}
            - {pkg: doublestep/services, desc: the edge imports only control and schemas}
            - {pkg: doublestep/internal/services, desc: the edge imports only control and schemas}
            - {pkg: go.temporal.io, desc: the edge links no Temporal code}
        edge-program:
          files: ["**/cmd/doublestep-edge/**", "**/cmd/internal/cli/**", "**/internal/services/datadir/**", "!$test"]
          deny:
            - {pkg: doublestep/activities, desc: doublestep-edge links no Temporal code}
            - {pkg: doublestep/workflows, desc: doublestep-edge links no Temporal code}
            - {pkg: doublestep/internal/services/centre, desc: doublestep-edge links no Temporal code}
            - {pkg: doublestep/internal/services/temporalserver, desc: doublestep-edge links no Temporal code}
            - {pkg: go.temporal.io, desc: doublestep-edge links no Temporal code}
        activities:
          files: ["**/activities/**", "!$test"]
          deny:
            - {pkg: doublestep/edge, desc: activities reach the edge over NATS}
            - {pkg: doublestep/workflows, desc: activities import only control and schemas}
            - {pkg: doublestep/services, desc: activities import only control and schemas}
            - {pkg: doublestep/internal/services, desc: activities import only control and schemas}
        workflows:
          files: ["**/workflows/**", "!$test"]
          deny:
            - {pkg: doublestep/control, desc: numerics belong in activities}
            - {pkg: doublestep/edge, desc: workflows import only activities and schemas}
            - {pkg: doublestep/services, desc: workflows import only activities and schemas}
            - {pkg: doublestep/internal/services, desc: workflows import only activities and schemas}
        temporal-server:
          files: ["$all", "!**/internal/services/temporalserver/*.go"]
          deny:
            - {pkg: go.temporal.io/server, desc: it takes minutes to compile so only internal/services/temporalserver imports it}
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
