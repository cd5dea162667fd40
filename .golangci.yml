version: "2"

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - nolintlint
    - unconvert
    - wastedassign
  settings:
    depguard:
      rules: # the layers; tests may import what they like
        sys:
          list-mode: lax
          files: ["**/internal/sys/**", "!$test"]
          allow: [github.com/stanwvo/stanwvo/internal/sys]
          deny:
            - { pkg: github.com/stanwvo/stanwvo, desc: sys knows nothing of Stan or of beliefs }
        stan-and-data:
          list-mode: lax
          files: ["**/internal/stan/**", "**/internal/data/**", "!$test"]
          allow:
            - github.com/stanwvo/stanwvo/internal/sys
            - github.com/stanwvo/stanwvo/internal/stan
            - github.com/stanwvo/stanwvo/internal/data
            - github.com/stanwvo/stanwvo/internal/check/question # a reader may have to ask the user
          deny:
            - { pkg: github.com/stanwvo/stanwvo, desc: stan and data import nothing from the layers above }
        question: # or the layers above would come in with it
          list-mode: lax
          files: ["**/internal/check/question/**", "!$test"]
          allow: [github.com/stanwvo/stanwvo/internal/sys]
          deny:
            - { pkg: github.com/stanwvo/stanwvo, desc: the readers of data import this package }
        shared-code:
          list-mode: lax
          files: ["$all", "!$test", "!**/internal/route/*/**", "!**/internal/testkit/**"]
          allow: [github.com/stanwvo/stanwvo/internal/route/routes]
          deny:
            - { pkg: github.com/stanwvo/stanwvo/internal/route/, desc: shared code knows the routes only through route and route/routes }
        one-route:
          list-mode: lax
          files: ["**/internal/route/*/**", "!$test", "!**/internal/route/routes/**"]
          allow:
            - github.com/stanwvo/stanwvo/internal/route/groups # what two routes share
            - github.com/stanwvo/stanwvo/internal/route/conjugate/population
          deny:
            - { pkg: github.com/stanwvo/stanwvo/internal/route/, desc: no route imports another }
        pipeline:
          list-mode: lax
          files: ["$all", "!$test", "!**/internal/pipeline/**", "!**/cmd/**", "!**/bench/**", "!**/experiments/**", "!**/e2e/**", "!**/internal/testkit/**"]
          deny:
            - { pkg: github.com/stanwvo/stanwvo/internal/pipeline, desc: the pipeline is the top layer }
        testkit:
          list-mode: lax
          files: ["$all", "!$test", "!**/bench/**", "!**/experiments/**", "!**/e2e/**", "!**/internal/testkit/**"]
          deny:
            - { pkg: github.com/stanwvo/stanwvo/internal/testkit, desc: "only tests, benchmarks and experiments may use it" }
  exclusions:
    presets:
      - std-error-handling # unchecked Close, Flush, Print and Remove

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
