PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: report book test lint lab lock

report: $(READY)  ## run every notebook; write figures/, figures/index.html and the book
	$(BIN)/qtools run --all
	$(BIN)/qtools run --collection data/starter
	$(BIN)/python -m book

book: $(READY)  ## build figures/book/index.html from the stored outputs; runs no notebook
	$(BIN)/python -m book

# The tests and the notebooks each fill the cores, so one simulation takes one.
test: export QTOOLS_WORKERS = 1
test: export OPENBLAS_NUM_THREADS = 1
test: $(READY)  ## run the tests; check every notebook against its stored outputs
	$(BIN)/pytest -q -n auto --dist loadscope --nbval --nbval-current-env tests notebooks

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: $(READY)
	$(BIN)/qtools lab

lock:  ## after a change to the dependencies; needs uv
	uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate \
		--extra test --extra book --extra dask --extra topohub --quiet -o requirements.lock

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qtools needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@
