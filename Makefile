PYTHON ?= python3
SCENARIO ?= crossing_traffic
JOBS ?= 2
BIN := .venv/bin

# A sourced ROS install is used as it is. Otherwise ROS 2 comes from PyPI, on the platforms that have builds.
ifeq ($(if $(ROS_DISTRO),$(shell $(PYTHON) -c "import rclpy" 2>/dev/null && echo sourced)),sourced)
ROS := sourced
VENV_OPTIONS := --system-site-packages
EXTRAS := dev
else
ROS ?= jazzy
EXTRAS := dev,coal,$(ROS)
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
endif
INSTALLED := .venv/installed-$(ROS)

.PHONY: setup demo test test-all test-lowest lint parameters clean

setup: $(INSTALLED)
	$(BIN)/cca-planner compile

# PyPI's ROS would shadow a sourced one, so a change of ROS starts a new environment.
$(INSTALLED): setup.py
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 10) and 'cca_planner needs Python 3.10 or newer: make PYTHON=...')"
	$(PYTHON) -m venv $(VENV_OPTIONS) $(if $(filter-out $@,$(wildcard .venv/installed-*)),--clear) .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$(EXTRAS)]'
	touch $@

demo: setup
	$(BIN)/python -m cca_planner.ros.demo '$(SCENARIO)'

# All but the long sweeps.
test: setup
	$(BIN)/python -m pytest --numprocesses $(JOBS) --dist worksteal -m 'not sweep' $(ARGS)

test-all: setup
	$(BIN)/python -m pytest --numprocesses $(JOBS) --dist worksteal $(ARGS)

# Those versions have builds for Python 3.10 and 3.11.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	sed -n '/install_requires/,/]/s/ *"\(.*\)>=\(.*\)",/\1==\2.*/p' setup.py > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/pins.txt --editable '.[test,slip,fit,rosbags]'
	.venv-lowest/bin/python -m pytest $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror cca_nav2/src/*

# Rewrites config/planner.yaml and docs/parameters.md from the declarations of the settings.
parameters: $(INSTALLED)
	$(BIN)/python -m cca_planner.ros.parameter_text

clean:
	rm -rf .venv .venv-lowest out build dist *.egg-info
