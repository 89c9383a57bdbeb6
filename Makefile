FUZZTIME ?= 10s
SOAK ?= 10m
JITTER ?= 60s
SCHEDULES ?= 1000000
SHARDS ?= $(shell nproc)
PREFIX ?= /usr/local
ARCHS ?= amd64 arm64 armv7
# Packages sort by the number of commits.
VERSION ?= 0.1.$(shell git rev-list --count HEAD 2>/dev/null || echo 0)

LINT_VERSION := v2.15.0
GOLANGCI_LINT ?= $(CURDIR)/.cache/golangci-lint-$(LINT_VERSION)/golangci-lint
lint-module = go vet ./... && "$(GOLANGCI_LINT)" run ./...

ORT_VERSION := 1.31.1
ORT_DIR := .cache/onnxruntime-$(ORT_VERSION)
ORT_LIBRARY := .cache/libonnxruntime.so

PYTHON_FILES = $(shell find . -name '*.py' -not -path './.*' -not -path '*/node_modules/*') $(wildcard .ci/*.py)
PYTHON_SOURCES = $(shell printf '%s\n' $(PYTHON_FILES) | grep -v /testdata/)

# in-peers runs a command in the peers module, which needs cgo.
define in-peers
@if command -v $$(go env CC) >/dev/null; then \
	echo 'cd peers && $(1)'; export CGO_ENABLED=1; cd peers && $(1); \
else \
	echo "peers: cannot compare with ONNX Runtime: there is no C compiler" >&2; test "$$CI" != true; \
fi
endef

# with-library runs $(2), which needs cgo and the library $(1): mujoco or dds. Without them it says why, then runs $(3).
define with-library
@if packaging/probe-$(1); then \
	echo '$(2)'; export CGO_ENABLED=1; $(2); \
else \
	$(3); \
fi
endef

STAMP = -X $$(go list -m)/internal/version.stamped=$(VERSION)
build-dds = go build -trimpath -tags dds -ldflags "$(STAMP)" -o bin/ ./cmd/surefoot-dds

.PHONY: help build install dist check-dist demo test lint lint-go lint-python simulate mutants bench bench-go1 bench-dds bench-bags jitter soak results fuzz generate onnxruntime mcap-reader ros-serialiser parquet-writers clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

build: ## Write bin/surefootd, bin/surefoot and, with their libraries, bin/surefoot-mujoco and bin/surefoot-dds
	CGO_ENABLED=0 go build -trimpath -ldflags "$(STAMP)" -o bin/ ./cmd/surefootd ./cmd/surefoot
	$(call with-library,mujoco,go build -trimpath -tags mujoco -o bin/ ./cmd/surefoot-mujoco,true)
	$(call with-library,dds,$(build-dds),rm -f bin/surefoot-dds) || \
		{ echo "surefoot-dds: skipped: it did not compile" >&2; rm -f bin/surefoot-dds; }

install: build ## Put the programs, units, examples and manual under PREFIX
	install -D -t "$(DESTDIR)$(PREFIX)/bin" bin/surefoot*
	packaging/share "$(DESTDIR)$(PREFIX)/share" bin/surefoot
	mkdir -p "$(DESTDIR)$(PREFIX)/lib/systemd/system"
	for unit in systemd/*.service; do \
		case $$unit in *-dds*) test -e bin/surefoot-dds || continue;; esac; \
		sed 's|/usr/bin/surefoot|$(PREFIX)/bin/surefoot|' $$unit >"$(DESTDIR)$(PREFIX)/lib/systemd/system/$${unit#*/}" || exit 1; \
	done

dist: ## Write static archives and Debian packages for ARCHS to dist/
	VERSION=$(VERSION) packaging/dist $(ARCHS)

check-dist: dist ## Run the demo from the packages, away from the checkout
	VERSION=$(VERSION) packaging/check

demo: build ## Train a cart-pole, then drive it over MQTT
	bin/surefoot demo

test: ## Run the tests; those that need more than Go say so and skip
	CGO_ENABLED=0 go test ./...
	$(call with-library,mujoco,go test -tags mujoco ./cmd/surefoot-mujoco/...,test "$$CI" != true)
	$(call with-library,dds,go test -tags dds ./cmd/surefoot-dds/...,test "$$CI" != true)
	$(call in-peers,go test -count=1 -v ./...)

simulate: ## Run SCHEDULES random lives of the whole daemon, in SHARDS processes
	mkdir -p .cache
	CGO_ENABLED=0 go test -c -o .cache/simulation.test ./daemon
	each=$$((($(SCHEDULES) + $(SHARDS) - 1) / $(SHARDS))); seq 0 $$each $$(($(SCHEDULES) - 1)) | \
		GOMAXPROCS=1 GOGC=800 xargs -P $(SHARDS) -I SEED .cache/simulation.test -test.run WholeDaemon -test.v -schedules $$each -first-seed SEED

mutants: ## Show that the simulation fails when each safeguard is taken out
	CGO_ENABLED=0 go test -count=1 -timeout 30m -v -run TakenOut ./daemon -mutants

lint: lint-go lint-python ## Check the Go and Python sources

lint-go: $(GOLANGCI_LINT)
	export CGO_ENABLED=0; $(lint-module)
	cd internal/kernel/gen && $(lint-module)
	$(call in-peers,$(lint-module))
	$(call with-library,mujoco,"$(GOLANGCI_LINT)" run --build-tags mujoco ./cmd/surefoot-mujoco/...,test "$$CI" != true)
	$(call with-library,dds,"$(GOLANGCI_LINT)" run --build-tags dds ./cmd/surefoot-dds/...,test "$$CI" != true)

lint-python:
	$(if $(PYTHON_FILES),flake8 --max-line-length 120 $(PYTHON_FILES))
	$(if $(PYTHON_FILES),mypy --strict --ignore-missing-imports --scripts-are-modules $(PYTHON_SOURCES))

bench: ## Time kernels and models beside their peers; SUREFOOT_BENCH_MODELS=DIR picks the models
	CGO_ENABLED=0 go test -p 1 -run '^$$' -bench . -benchmem ./...
	$(call in-peers,go test -v -run "^$$" -bench . -benchmem ./...)

bench-go1: .cache/go1/belief.onnx ## Time the daemon on a simulated Go1's logs; needs the acceptance checks in ../shared
	SUREFOOT_BENCH_GO1=$(CURDIR)/.cache/go1 CGO_ENABLED=0 go test -run '^$$' -bench 'Go1(Tick|Latency|Flood)' -benchmem -p 1 ./daemon ./e2e

bench-dds: ## Time surefoot-dds beside a bare DDS echo, and measure its CPU and memory at 500 Hz
	$(call with-library,dds,go test -tags dds -run "^$$" -bench . -benchtime 1x ./cmd/surefoot-dds,false)

bench-bags: build mcap-reader ros-serialiser ## Time convert on a bag of 1 GB beside Foxglove's reader, and measure its memory
	python3 -B peers/bags/bench.py

jitter: .cache/go1/belief.onnx ## Run the Go1 at 500 Hz beside four busy processes and cyclictest, for JITTER; needs root
	SUREFOOT_BENCH_GO1=$(CURDIR)/.cache/go1 CGO_ENABLED=0 go test -run '^$$' -bench Go1Jitter -timeout 0 ./e2e -jitter $(JITTER)

soak: .cache/go1/belief.onnx ## Run the Go1 at 1 kHz for SOAK, and report memory and overruns
	SUREFOOT_BENCH_GO1=$(CURDIR)/.cache/go1 CGO_ENABLED=0 go test -run '^$$' -bench Go1Soak -timeout 0 ./e2e -soak $(SOAK)

.cache/go1/belief.onnx: | build
	mkdir -p $(@D)
	cp -f ../shared/data/onnx/playground-go1.onnx $(@D)/policy.onnx
	../shared/checks/walk --belief learned --keep $(@D)

EXPERIMENTS ?= $(filter-out experiments/harness.py,$(wildcard experiments/*.py))

results: build ## Train and score what docs/results.md reports; it resumes, and EXPERIMENTS=FILE picks one
	for experiment in $(EXPERIMENTS); do python3 -B $$experiment || exit 1; done

fuzz: ## Run every fuzz target for FUZZTIME
	@grep -r --include='*_test.go' --exclude-dir='.?*' -o '^func Fuzz[A-Za-z0-9_]*' . | sed 's/:func / /' | \
	while read -r file target; do \
		echo "$$file: $$target"; \
		go test -C "$$(dirname "$$file")" -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1x || exit 1; \
	done

generate: ## Write the assembly kernels again from internal/kernel/gen
	go run -C internal/kernel/gen . -pkg kernel -out ../simd_amd64.s -stubs ../simd_amd64.go

onnxruntime: $(ORT_DIR)/libonnxruntime.so ## Fetch ONNX Runtime for the comparisons in peers (Linux; needs npm)
	ln -sf $(<:.cache/%=%) $(ORT_LIBRARY)

mcap-reader: .cache/mcap/node_modules/@mcap/core ## Fetch the MCAP project's reader, which a test gives a recording (needs npm)

.cache/mcap/node_modules/@mcap/core:
	mkdir -p .cache/mcap
	npm install --prefix .cache/mcap --ignore-scripts --no-audit --no-fund @mcap/core@2.2.2

ros-serialiser: .cache/rosmsg/node_modules/@foxglove/rosmsg2-serialization ## Fetch Foxglove's ROS 2 serialiser, which a test compares with ours (needs npm)

.cache/rosmsg/node_modules/@foxglove/rosmsg2-serialization:
	mkdir -p .cache/rosmsg
	npm install --prefix .cache/rosmsg --ignore-scripts --no-audit --no-fund \
		@foxglove/rosmsg2-serialization@3.1.0 @foxglove/rosmsg-msgs-common@3.2.3 @foxglove/rosmsg@5.0.5

parquet-writers: .cache/parquet/node_modules/parquet-wasm ## Fetch Arrow's and DuckDB's writers, whose Parquet files a test reads (needs npm)

.cache/parquet/node_modules/parquet-wasm:
	mkdir -p .cache/parquet
	npm install --prefix .cache/parquet --ignore-scripts --no-audit --no-fund \
		parquet-wasm@0.8.0 apache-arrow@21.2.0 @duckdb/node-api@1.5.6-r.1

clean: ## Remove the binaries and fetched tools
	rm -rf bin dist .cache

$(ORT_DIR)/libonnxruntime.so:
	mkdir -p $(ORT_DIR)
	npm install --prefix $(ORT_DIR) --ignore-scripts --no-audit --no-fund onnxruntime-node@$(ORT_VERSION)
	mv $(ORT_DIR)/node_modules/onnxruntime-node/bin/napi-v6/linux/$$(node -p process.arch)/libonnxruntime.so.1 $@
	rm -rf $(ORT_DIR)/node_modules

$(GOLANGCI_LINT):
	GOBIN="$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
