PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
LOWEST := $(subst .venv,.venv-lowest,$(BIN))
# Many tests wait on streams in real time, so it takes four workers to keep two cores busy.
WORKERS := -n 4 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow test-lowest lint lint-pages reference bench soak models

demo: .venv/installed
	$(BIN)/python -m rtmon demo $(ARGS)

test: .venv/compiled
	$(BIN)/python -m pytest $(WORKERS) -m "not slow" $(ARGS)

test-slow: .venv/compiled
	$(BIN)/python -m pytest $(WORKERS) -m slow $(ARGS)

test-lowest: .venv-lowest/installed
	NUMBA_CACHE_DIR="$(CURDIR)/.venv-lowest/numba" $(LOWEST)/python -m pytest $(WORKERS) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

lint-pages: node_modules
	npm run --silent lint

reference: .venv/installed
	$(BIN)/python -m rtmon.config.reference > docs/reference/options.md
	$(BIN)/python -m rtmon.outputs.messages > docs/messages.schema.json

bench: .venv-bench/installed .venv/installed-dev
	$(subst .venv,.venv-bench,$(BIN))/python -m benchmarks $(ARGS)

soak: .venv/installed-dev
	$(BIN)/python -m benchmarks.soak $(ARGS)

models: .venv/installed
	$(BIN)/python -m rtmon.training.demo_models models $(ARGS)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev,dask]"
	touch $@ .venv/installed

# Compile the common kernels once, so that the test workers do not each wait for them.
.venv/compiled: .venv/installed-dev $(wildcard rtmon/kernels/*.py)
	$(BIN)/python -m rtmon run "sim:rest?duration=8" --speed max --zmq none --protocol alpha-up \
	  --features "z.power.*" --features "plv.alpha.*" --features "wpli.alpha.*" > $@.log 2>&1
	touch $@

node_modules: package.json
	npm install --no-package-lock --no-audit --no-fund
	touch $@

# Each run-time dependency at its lower bound, and the newest test tools that fit them.
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(LOWEST)/python -m pip install --quiet uv
	$(LOWEST)/python -m uv pip compile --quiet --no-deps --resolution lowest-direct --upgrade pyproject.toml -o .venv-lowest/lowest.txt
	$(LOWEST)/python -m uv pip install --quiet --constraint .venv-lowest/lowest.txt --editable ".[test,dask]"
	touch $@

# The peers get an environment of their own, as one of them needs an old pydantic.
.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	$(subst .venv,.venv-bench,$(BIN))/python -m pip install --quiet --editable ".[bench]"
	touch $@
