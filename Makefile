PYTHON ?= python3
BIN := .venv/bin

# The matrices are small, so BLAS threads only get in each other's way.
export OMP_NUM_THREADS ?= 1
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test soak lint

# Three links on mock radios, then their report.
demo: .venv/installed
	@out=runs/demo-$$(date +%Y%m%d-%H%M%S); set -x; \
	$(BIN)/specshare run hw_configs/mock.toml --out $$out && $(BIN)/specshare report $$out

# For options: make test PYTEST_ADDOPTS="-k modem"
test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal

soak: .venv/installed-dev
	$(BIN)/pytest -m soak

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/installed
