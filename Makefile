PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := recon drivers simulator daemon
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt \
	--config-settings editable_mode=strict --editable
# pip does this for every other install; commands start much sooner with it.
PRECOMPILE := $(BIN)/python -m compileall -q build

.PHONY: demo test test-slow lint format bench install clean always

demo: $(VENV)/has-base
	$(BIN)/thztomo demo

# Three workers fill two cores, since many tests wait for processes. The long files come first.
test: $(VENV)/has-dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder -rs

test-slow: $(VENV)/has-dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile -m slow -rs

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/has-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.speed

install: $(VENV)/has-base

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# A strict editable install links each file, so it is redone when the list of files changes.
$(VENV)/files: always | $(BIN)/pip
	@find $(PACKAGES) -type f -not -path '*/__pycache__/*' | sort > $@.new
	@if test -d build && cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(VENV)/has-base: pyproject.toml constraints.txt $(VENV)/files
	$(INSTALL) .
	@$(PRECOMPILE)
	@touch $@

$(VENV)/has-%: pyproject.toml constraints.txt $(VENV)/files
	$(INSTALL) '.[$*]'
	@$(PRECOMPILE)
	@touch $@ $(VENV)/has-base
