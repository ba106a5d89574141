MODULE        := github.com/mysticeti-go/mysticeti
GOLANGCI_LINT ?= $(or $(shell command -v golangci-lint),$(shell go env GOPATH)/bin/golangci-lint)

# Git is asked only about a repository of our own, not one around an unpacked copy.
git      = $(if $(wildcard .git),$(shell git $(1)))
VERSION := $(call git,describe --tags --match 'v[0-9]*' --always --abbrev=12)
RELEASE := $(VERSION)$(if $(call git,status --porcelain),+dirty)
BUILD   := CGO_ENABLED=0 go build -trimpath -buildvcs=false \
	-ldflags "-X main.release=$(RELEASE) -X main.revision=$(call git,rev-parse HEAD)"

.PHONY: build dist run compose-up compose-down compose-clean test race lint e2e fuzz soak mutants faulty slow-links fairness clocks search compare generate api clean

build:
	$(BUILD) -o bin/mysticeti ./cmd/mysticeti

# An archive for each platform, and SHA256SUMS, in dist/.
PLATFORMS := linux-amd64 linux-arm64 darwin-amd64 darwin-arm64
dist: build
	rm -rf dist
	for p in $(PLATFORMS); do \
		GOOS=$${p%-*} GOARCH=$${p#*-} GOAMD64=v1 GOARM64=v8.0 $(BUILD) -o bin/$$p/mysticeti ./cmd/mysticeti || exit; \
	done
	go run ./cmd/internal/dist -version '$(RELEASE)' -time $(or $(call git,log -1 --no-show-signature --format=%ct),0) \
		-native bin/mysticeti $(PLATFORMS:%=bin/%/mysticeti)

# A local network in .testnet, until Ctrl-C.
run: build
	bin/mysticeti testnet up

# Four validators and a follower in containers. PROFILE=monitoring adds Prometheus and Grafana.
# The old containers go first, since docker-compose 1 cannot replace them under a recent Docker.
COMPOSE      ?= $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)
IMAGE_BINARY := bin/mysticeti$(if $(filter Linux,$(shell uname)),,-linux)
compose-up: build compose-down
	[ $(IMAGE_BINARY) = bin/mysticeti ] || GOOS=linux $(BUILD) -o $(IMAGE_BINARY) ./cmd/mysticeti
	bin/mysticeti testnet compose --dir testnet/compose --followers 1 --binary $(IMAGE_BINARY)
	cd testnet/compose && $(COMPOSE) $(if $(PROFILE),--profile $(PROFILE)) up --detach --build

compose-down:
	cd testnet/compose && if [ -e .env ]; then $(COMPOSE) --profile monitoring down; fi

# Deletes the keys and the data too.
compose-clean:
	cd testnet/compose && if [ -e .env ]; then $(COMPOSE) --profile monitoring down --volumes && . ./.env && docker rmi --force "$$TESTNET"; fi
	cd testnet/compose && rm -rf .env testnet.json links.json compose.added.yaml monitoring/targets.json image node[0-9]*/

test:
	go test ./...

# Every package but those that run on one goroutine. The command tests start their
# own binary as the nodes, so those have the detector too. Needs a C compiler.
SERIAL := consensus|fpc|node/replica|testnet/internal/sim|cmd/internal
race:
	CGO_ENABLED=1 go test -race $$(go list ./... | grep -Ev '^$(MODULE)/($(SERIAL))(/|$$)')

lint:
	$(GOLANGCI_LINT) run --allow-parallel-runners ./...
	cd testnet/cometbench && $(GOLANGCI_LINT) run --allow-parallel-runners ./...

# End-to-end tests have the build tag e2e and names that start with TestE2E.
e2e:
	go test -tags e2e -count=1 -p 1 -run '^TestE2E' $$(grep -rl --include='*_test.go' '^func TestE2E' . | sed 's|/[^/]*$$||' | sort -u)

# Runs each fuzz target in turn, and goes on after a failure. FUZZ picks by package or name.
fuzz: FUZZTIME ?= 30s
fuzz: FUZZ ?= .
fuzz:
	@targets=$$(grep -r --include='*_test.go' '^func Fuzz' * | \
		sed -E 's|^(.*)/[^/]*:func ([A-Za-z0-9_]*).*|\1:\2|' | grep -E '$(FUZZ)' | sort); \
	[ -n "$$targets" ] || { echo 'no fuzz target matches $(FUZZ)' >&2; exit 1; }; \
	failed=; for target in $$targets; do \
		echo "$$target"; \
		go test "./$${target%:*}" -run '^$$' -fuzz "^$${target#*:}\$$" -fuzztime $(FUZZTIME) || failed="$$failed $$target"; \
	done; \
	[ -z "$$failed" ] || { echo "failed:$$failed" >&2; exit 1; }

# Random simulations, from new seeds each time unless SEED names the first.
soak: DURATION ?= 10m
soak: SEED ?= $(shell date +%s)000000
soak: build
	bin/mysticeti sim soak --duration $(DURATION) --seed $(SEED)

# Schedules of the generated adversary: SCHEDULES of them, from SEED on.
search: SCHEDULES ?= 100000
search: SEED ?= 1
search: build
	bin/mysticeti sim soak --generated --seeds $(SCHEDULES) --seed $(SEED)

# Plants bugs one at a time, and requires the simulator to catch each.
mutants:
	go test -tags mutants -count=1 -v -timeout 30m ./testnet/internal/mutants

# Measures each behaviour of a faulty member against a crashed one. FLAGS go to "bench faulty".
faulty: build
	bin/mysticeti bench faulty $(FLAGS)

# Has followers catch up over links of 1 to 10 Mbit/s. Needs Linux and root. BINARY may name another build.
slow-links: BINARY ?= bin/mysticeti
slow-links: build
	SLOW_LINKS_BINARY=$(abspath $(BINARY)) go test -tags slowlinks -count=1 -v -parallel 6 -run '^TestSlowLinks$$' ./node

# Measures ten ordinary clients beside a greedy one. Needs Linux. BINARY may name another build.
fairness: BINARY ?= bin/mysticeti
fairness: build
	FAIRNESS_BINARY=$(abspath $(BINARY)) go test -tags e2e -count=1 -v -run '^TestFairShares$$' ./cmd/mysticeti

# Runs nodes and clients whose clocks are wrong. It changes package time, so it first compiles everything anew.
clocks:
	go test -tags e2e -count=1 -v -timeout 30m -run '^TestWrongClocksOfRealProcesses$$' ./cmd/mysticeti

# Sweeps mysticeti and CometBFT one after the other, into bin/comparison.
compare: build
	cd testnet/cometbench && CGO_ENABLED=0 go build -trimpath -o ../../bin/cometbench .
	bin/cometbench -mysticeti bin/mysticeti -out bin/comparison

# Needs protoc. The plugin is built at the version of the library in go.mod.
generate:
	go build -o bin/protoc-gen-go google.golang.org/protobuf/cmd/protoc-gen-go
	protoc --plugin=bin/protoc-gen-go --go_out=. --go_opt=module=$(MODULE) $$(find consensus node p2p -name '*.proto')

# Writes docs/go-api.txt, the listing of the exported Go API. It fails, and writes
# nothing, if anything that a release exported is gone or changed.
api:
	CI=true go test -count=1 ./cmd/internal/goapi -update

clean:
	rm -rf bin dist
