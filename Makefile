PYTHON ?= python3
BIN := .venv/bin
# Without cached bytecode, every new interpreter in the tests and benchmarks compiles lifeband.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(CURDIR)/$(BIN):$(PATH)
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python

.PHONY: demo test test-spark lint build docs figures calibration benchmark wheel check-install

demo: build
	$(BIN)/lifeband rate --example air_conditioners --plot rate.png

test: build lint
	cargo test --locked -p lifeband-core
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist worksteal

# Needs Java 17 or later. PySpark comes as source, and is built here with setuptools.
test-spark: build
	$(BIN)/python -m pip install --quiet "setuptools>=70.1"
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable ".[spark]"
	$(BIN)/pytest tests/spark/local_mode.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings

build: .venv/installed
	$(BIN)/maturin develop --release --skip-install

docs: build
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs target/manual
	@echo "Open target/manual/index.html"

figures: build
	$(BIN)/python docs/figures/draw.py

# ONLY="local_rate" runs the named studies and leaves the other pages as they are.
calibration: build
	$(BIN)/python -m calibration $(ONLY)

benchmark: build
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ONLY)

# From the sdist, so that a file missing there shows. Zig links against an old glibc.
wheel: .venv/installed
	$(BIN)/python -m pip install --quiet "maturin[zig]"
	rm -rf dist
	$(BIN)/maturin build --release --sdist --zig --compatibility manylinux_2_17 --out dist

check-install: wheel
	bash tests/check-install.sh

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "maturin>=1.9.4,<2"
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable ".[cli,docs,test]"
	touch $@
