PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_OPTIONS)

.PHONY: demo test lint docs proofs benchmark

demo: $(VENV)/installed
	$(BIN)/qpf certify --model heisenberg --lattice square --size 10x10 --boundary periodic --beta 1/200 --eps 1e-9
	$(BIN)/qpf thermo --model heisenberg --lattice square --order 10 --quantity energy --quantity specific-heat \
	    --temperatures 0.5:20 --points 6 --plot demo.png
	@echo "The plot is in demo.png."

# Two workers fill two cores, so more threads of BLAS would only wait for each other.
test: $(VENV)/installed-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-docs
	$(BIN)/python -m sphinx --fresh-env --fail-on-warning --quiet --doctree-dir build/doctrees docs build/docs
	@echo "The manual is in build/docs/index.html."

proofs: $(VENV)/installed-test
	$(BIN)/python -m proofs_checks

benchmark: $(VENV)/installed-test
	$(BIN)/python -m tests.benchmarks

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	@touch $@

# One marker file for each extra in pyproject.toml, or for a list of them such as test,lint.
$(VENV)/installed-%: $(VENV)/installed
	$(INSTALL) --editable ".[$*]"
	@for extra in $$(echo $* | tr , ' '); do touch $(VENV)/installed-$$extra; done; touch $@
