# For a machine with Python 3.10 or later and no ROS. On a robot, use colcon: see docs/ros.md.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The ROS wheels mark a process whose library path they have set. The environment's own Python
# must not inherit that mark from another one, nor the modules of a sourced ROS.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE PYTHONPATH
# Libraries are compiled on first use. With no cache, every process that a test starts does it again.
unexport PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo setup test campaigns lint benchmark parameters

demo: setup
	$(BIN)/gnss-inertial-init demo

setup: $(VENV)/.installed

$(VENV)/.installed: setup.py
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "Needs Python 3.10 or later: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@echo "Installing into $(VENV). The first time, this takes a minute or two."
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.3"
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[ros,test,dev]"
	@touch $@

test: setup
	$(BIN)/python -m pytest --numprocesses 3 --dist loadgroup $(PYTEST_OPTIONS)

# Every seed of test/campaigns: hours of CPU time. See docs/evaluation.md, or give OPTIONS=--help.
campaigns: setup
	PYTHONPATH=test $(BIN)/python -m campaigns $(ONLY) $(if $(JOBS),--jobs $(JOBS)) \
		$(if $(DATA),--data "$(DATA)") $(OPTIONS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: setup
	$(BIN)/gnss-inertial-init benchmark

parameters: setup
	$(BIN)/python docs/make_parameters.py > docs/parameters.md
