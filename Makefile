# make build     bin/stanwvo
# make install   stanwvo in Go's bin directory
# make test      every test, after installing the tools; ARGS and PACKAGES go to go test. What needs
#                micromamba, R or a browser and cannot get it is skipped, unless CI is set
# make test-fast the tests that stand beside the packages, on the embedded engine alone
# make test-r    R CMD check of the R package, with its tests, and some of them again with the newest brms
# make lint      the checks of the Go, Python and R sources
# make bench     the benchmarks; ARGS goes to them
# make dist      release archives, Python wheels and their checksums, in dist/
# make tools     CmdStan 2.33 and 2.39, Python packages and linters, under $STANWVO_TOOLS; R, by apt-get
# make clean     removes bin/ and dist/, and leaves the tools

.DEFAULT_GOAL := build
.PHONY: build install test test-fast test-r lint bench dist tools python-tools other-tools go-suite python-suite r-suite clean

include tools.mk

export CGO_ENABLED := 0

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PACKAGES ?= ./...
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

go_flags = -ldflags '-s -w -X main.version=$(VERSION)'
# A wheel takes its version from git, in Python's spelling, unless VERSION was given.
wheel_version = $(if $(filter file,$(origin VERSION)),,SETUPTOOLS_SCM_PRETEND_VERSION=$(VERSION))
sources = $(wildcard $(shell git ls-files --cached --others --exclude-standard '*.$(1)'))
python = $(call sources,py)
typed_python = $(foreach f,$(python),$(if $(filter test_% %_test.py conftest.py,$(notdir $(f))),,$(f)))

# A line for each tool that could not be had, with the tests that need it.
skipped = bin/skipped
list_skipped = if [ -s $(skipped) ]; then echo "Skipped, for want of a tool:"; sed 's/^/  /' $(skipped); fi

build:
	go build $(go_flags) -o bin/ ./cmd/stanwvo

install:
	go install $(go_flags) ./cmd/stanwvo

tools: python-tools other-tools
	@tools/install.sh golangci
	@$(list_skipped)

python-tools:
	@tools/install.sh venv cmdstanpy

other-tools:
	@mkdir -p bin
	@tools/install.sh --or-skip latest oldest chromium r brms cmdstanr >$(skipped)

# The installations wait on the network, and R and Python use one core, so all run side by side.
test:
	@$(MAKE) --no-print-directory --jobs=3 go-suite python-suite r-suite
	@$(list_skipped)

go-suite: python-tools other-tools
	MAKEFLAGS= go test -timeout 60m $(ARGS) $(PACKAGES)

python-suite: python-tools other-tools build
	cd python && MAKEFLAGS= pytest --quiet -ra

r-suite: other-tools build
	grep -q '^r:' $(skipped) || MAKEFLAGS= tools/r.sh test

test-r: build
	@tools/install.sh r brms
	tools/r.sh test

test-fast:
	env -u STANWVO_TEST_LATEST -u STANWVO_TEST_OLDEST -u CI go test -short -vet=off $(ARGS) $$(go list ./... | grep -v -e /e2e -e /experiments)

lint:
	@tools/install.sh venv golangci r
	go vet ./...
	golangci-lint run ./...
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "gofmt would change:" $$unformatted; exit 1; }
	$(if $(python),ruff check $(python))
	@# One directory at a time, since scripts in different ones may share a name.
	$(foreach d,$(sort $(dir $(typed_python))),mypy --strict $(foreach f,$(typed_python),$(if $(filter $(d),$(dir $(f))),$(f))) &&) true
	tools/r.sh lint

bench:
	@tools/install.sh latest venv datasets
	CMDSTAN=$(STANWVO_TEST_LATEST) go run ./bench $(ARGS)

dist:
	rm -rf dist
	set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; name=stanwvo-$(VERSION)-$$os-$$arch; \
		GOOS=$$os GOARCH=$$arch go build -trimpath $(go_flags) -o dist/$$name/ ./cmd/stanwvo; \
		tar -cf - README.md LICENSE $$(git ls-files docs examples testdata/data) | tar -xf - -C dist/$$name; \
		if [ $$os = windows ]; then (cd dist && python3 -m zipfile -c $$name.zip $$name); \
		else tar -C dist -czf dist/$$name.tar.gz $$name; fi; \
		rm -r dist/$$name; \
		GOOS=$$os GOARCH=$$arch GOFLAGS=-trimpath $(wheel_version) python3 -m pip wheel --quiet --no-deps --wheel-dir dist ./python; \
	done
	cd dist && $$(command -v sha256sum || echo shasum -a 256) stanwvo-* >checksums.txt

clean:
	rm -rf bin dist
