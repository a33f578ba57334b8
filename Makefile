PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := build/demo
FUZZ_SECONDS ?= 600

.PHONY: demo test torch emulator lint fuzz check-install check-oldest check-arm benchmarks clean

# Encode the sample pair, decode it in another process, and write the viewer's page.
demo: $(VENV)/installed
	@mkdir -p $(DEMO)
	$(BIN)/stereocodec encode samples/left.png samples/right.png -o $(DEMO)/pair.sic --force
	$(BIN)/stereocodec decode $(DEMO)/pair.sic -o $(DEMO)/left.png $(DEMO)/right.png --force
	$(BIN)/stereocodec view $(DEMO)/pair.sic --original samples/left.png samples/right.png -o $(DEMO)/pair.html --force

test: $(VENV)/installed-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests of training are skipped without torch.
torch: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check torch==2.13.0

# The tests of the viewer's headset are skipped without this emulator of WebXR.
emulator:
	npm install --prefix build/npm --no-save --no-audit --no-fund --ignore-scripts iwer@2.5.0

# Each target for FUZZ_SECONDS, or only those in FUZZ_TARGETS.
fuzz: $(VENV)/installed-fuzz
	PYTHONPATH=tests $(BIN)/python -m fuzz.run --seconds $(FUZZ_SECONDS) $(FUZZ_TARGETS)

# A wheel and an install from a git URL, each used outside the checkout.
check-install:
	PYTHON=$(PYTHON) .ci/check-install

# The tests, with the oldest release of each library that pyproject.toml allows. Needs Python 3.11.
# The extra `heic` is left out, because it needs a newer Pillow.
check-oldest:
	$(PYTHON) -m venv build/oldest
	grep -oE '"[a-z0-9-]+(\[[a-z]+\])?>=[0-9.]+' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' \
		>build/oldest/constraints.txt
	build/oldest/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint build/oldest/constraints.txt --editable '.[peers,cluster]' \
		bjontegaard hypothesis pytest selenium
	NUMBA_CACHE_DIR=$(CURDIR)/build/oldest/kernels build/oldest/bin/python -m pytest $(TESTS)

# The golden files and a round trip on emulated ARM, or only those that match the patterns in CHECKS.
check-arm: $(VENV)/installed-test
	set -f; PYTHON=$(BIN)/python .ci/check-arm $(CHECKS)

# Measure the pictures in DATA, and rewrite the figures of docs/benchmarks.md and the README.
benchmarks: $(VENV)/installed-peers
	$(BIN)/python docs/regenerate_benchmarks.py $(if $(DATA),"$(DATA)") --jobs 2 \
		$(PARTS:%=--parts %) $(CODECS:%=--codecs %) $(MEGAPIXELS:%=--megapixels %)

clean:
	rm -rf $(VENV) build dist

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
