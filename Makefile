PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: example install test lint study benchmarks

example: $(INSTALLED)
	$(BIN)/ppsbayes run --cores $(CORES) --quiet rules --forcerun summarize

install: $(INSTALLED)

test: $(INSTALLED)
	$(BIN)/pytest -n $(CORES) --dist loadfile

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

study: $(INSTALLED)
	$(BIN)/mpiexec -n $(CORES) $(BIN)/ppsbayes study --out results/study

benchmarks: $(INSTALLED)
	$(BIN)/python -m benchmarks

# Bytecode is compiled here, on all cores, or every job would pay for it. A few packages ship files that do not compile.
$(INSTALLED): pyproject.toml envs/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint envs/requirements.txt --editable '.[mpich,test]'
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib src || true
	touch $@
