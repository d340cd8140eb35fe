PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Each of the two workers has one core, so more threads would only wait for it.
PYTEST := PATH="$(CURDIR)/$(BIN):$$PATH" OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal
PACKAGES := api cli studies compare formats solvers models analytic inputs core kernel

# A strict editable install links each file, so it is renewed when the list of files changes.
FILES := $(shell find $(PACKAGES) -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
EXTRAS_run := plots
EXTRAS_test := test
EXTRAS_lint := lint
EXTRAS_benchmarks := benchmarks
EXTRAS_docs := docs

.PHONY: run test test-slow lint docs pictures floors benchmarks clean

run: $(VENV)/run.$(FILES)
	@$(BIN)/stochcheck check --rtol 1e-8

test: $(VENV)/test.$(FILES)
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/test.$(FILES)
	$(PYTEST) -m slow

lint: $(VENV)/lint.$(FILES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p stochcheck
	$(BIN)/lint-imports

docs: $(VENV)/docs.$(FILES)
	$(BIN)/mkdocs build --quiet

pictures: $(VENV)/run.$(FILES)
	$(BIN)/python docs/pictures/draw.py

# The tests again, in an environment that has the oldest release which each requirement allows.
floors:
	mkdir -p $(VENV)-floors
	grep -oE '[a-z0-9-]+>=[0-9.]+' pyproject.toml | grep -v setuptools | sed 's/>=/==/' > $(VENV)-floors/oldest.txt
	$(MAKE) test test-slow VENV=$(VENV)-floors PINS="--constraint $(VENV)-floors/oldest.txt"

benchmarks: $(VENV)/benchmarks.$(FILES)
	@echo "Ready. docs/benchmarks.md gives the command for each figure."

clean:
	rm -rf $(VENV) $(VENV)-floors build site *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.$(FILES): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PINS) --editable ".[$(EXTRAS_$*)]" --config-settings editable_mode=strict
	@$(BIN)/python -m compileall -q build
	@find $(VENV) -maxdepth 1 -name '*.[0-9]*' -not -name '*.$(FILES)' -delete
	@touch $@
