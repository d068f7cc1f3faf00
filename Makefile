PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test test-cluster benchmarks

demo: $(INSTALLED)
	$(BIN)/rnnmem experiment=pinning/sequence

test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2

test-cluster: $(INSTALLED)
	tests/cluster/slurm.sh

benchmarks: $(INSTALLED)
	$(BIN)/pip install --quiet -e '.[benchmarks]' -c constraints.txt
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit 1; done

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet torch==2.13.0 -c constraints.txt
	$(BIN)/pip install --quiet -e '.[dev]' -c constraints.txt
	touch $@
