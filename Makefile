# Every target first sets up what it needs, in .venv.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
CHECKED := build/checked/lib
KERNEL_TESTS := tests/timing tests/search tests/exact \
	--ignore tests/search/test_pool.py --ignore tests/search/test_avns.py \
	--ignore tests/search/test_cluster.py --ignore tests/search/test_processes.py \
	--ignore tests/search/test_settings.py --ignore tests/search/test_strength.py

LOWEST := $(VENV)-lowest
# OSRM's wheels need Python 3.12. The tests take its programs from there, whichever Python runs them.
ROADS := $(VENV)-roads
ROADS_PYTHON ?= >=3.12
export OSRM_PYTHON ?= $(abspath $(ROADS))/bin/python
# The kernel and the searches use no library but NumPy, which the jobs' tests cover.
LIBRARY_TESTS := $(filter-out tests/timing/ tests/search/ %/__pycache__/,$(wildcard tests/*/)) \
	$(wildcard tests/test_*.py) $(addprefix tests/search/test_,cluster.py pool.py processes.py)

.PHONY: demo install test test-checked test-lowest test-roads lint bench dist clean

demo: install  ## Solve the example and print its routes
	$(BIN)/cmtw solve examples/bakery.csv --shift 05:30-13:00 --vehicles 3 --capacity 40 --seconds 3

install: $(VENV)/compiled  ## Install cmtw, and recompile whatever changed in pyx/

test: $(VENV)/compiled $(VENV)/with-test  ## Run the tests
	$(BIN)/python -m pytest -q

test-checked: $(VENV)/compiled $(VENV)/with-test  ## Run the kernel's tests with bounds checks
	CMTW_CHECKED=1 $(BIN)/python setup.py --quiet build --build-lib $(CHECKED)
	CMTW_CHECKED=1 $(BIN)/python -m pytest -q -p no:cacheprovider -o "pythonpath=$(CHECKED) ." \
		$(KERNEL_TESTS)

test-lowest: $(VENV)/compiled $(LOWEST)/installed  ## Test with the lowest declared versions
	PYTHONPATH="$(CURDIR)" $(LOWEST)/bin/python -m pytest -q -p no:cacheprovider $(LIBRARY_TESTS)

test-roads: $(ROADS)/installed  ## Test map extracts, which need no kernel, under Python 3.12
	$(ROADS)/bin/python -m pytest -q -p no:cacheprovider tests/roads/test_extract.py

lint: $(VENV)/with-test $(VENV)/with-lint  ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint pyx
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/compiled $(VENV)/with-test $(VENV)/with-bench  ## Time the kernel
	$(BIN)/python -m pytest bench

dist: $(VENV)/installed  ## Build an sdist, and a wheel from it
	$(PIP) build
	$(BIN)/python -m build

clean:  ## Remove everything that the other targets made
	rm -rf $(VENV) $(LOWEST) $(ROADS) .venv-python build dist *.egg-info cmtw/_kernel/*.so cmtw/_kernel/*.pxd cmtw/_kernel/*.h

$(VENV)/installed: pyproject.toml
	@echo "Installing cmtw into $(VENV); compiling it takes a few minutes."
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable . "cython>=3.1" "setuptools>=77"
	@touch $@ $(VENV)/compiled

# The same Python, so that it can use the compiled kernel. Versions without a wheel are passed over.
$(LOWEST)/installed: pyproject.toml | $(VENV)/with-test
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct \
		--only-binary :all: --requirements pyproject.toml --extra all --extra test
	@touch $@

$(ROADS)/installed: pyproject.toml | $(VENV)/with-test
	$(BIN)/uv venv --quiet --clear --python "$(ROADS_PYTHON)" $(ROADS)
	$(BIN)/uv pip install --quiet --python $(ROADS)/bin/python --only-binary :all: \
		--requirements pyproject.toml --extra roads pytest
	@touch $@

# A fresh installation has just compiled everything, hence the second look at the dates.
$(VENV)/compiled: setup.py $(wildcard pyx/*) | $(VENV)/installed
	@[ -z "$$(find $^ -newer $@)" ] || $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

# cmtw is installed by now, so pip adds only what the extras list.
$(VENV)/with-%: $(VENV)/installed
	$(PIP) "cmtw[all,$*]"
	@touch $@
