# Each target makes .venv if it is absent. Without make, README.md has the plain commands.
PYTHON ?= python3
BIN := .venv/bin
EXAMPLES := params/*.yml
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: report examples test lint benchmark windows dev

report: .venv/.installed
	$(BIN)/trialbook run params/maths_champions.yml

examples: dev
	$(BIN)/python data/star.py
	$(BIN)/trialbook run $(EXAMPLES)

test: dev
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: dev
	$(BIN)/python benchmarks/run.py

# Under Wine, which .ci/run does not need. scripts/windows/run says what to install first.
WINDOWS_FOLDER ?= .windows
WINDOWS_TESTS ?= tests/data/test_files.py tests/render/test_publish.py \
	tests/render/test_run.py::test_a_kernel_on_tcp_encrypts_its_messages \
	tests/render/test_run.py::test_a_scratch_folder_that_a_killed_run_left_is_removed_by_the_next \
	tests/render/test_run.py::test_a_run_that_is_ended_leaves_no_kernel_worker_or_results \
	tests/commands
windows:
	PYTHON=$(PYTHON) scripts/windows/run $(WINDOWS_FOLDER) $(WINDOWS_TESTS)

dev: .venv/.installed-dev

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[dev,star]"
	touch $@ .venv/.installed
