# Each target sets up what it needs. ARGS goes to `dps launch` or to pytest.
MISSION ?= auv
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Without bytecode, each node would take four times as long to start.
unexport PYTHONDONTWRITEBYTECODE

ifeq ($(ROS_DISTRO),)
# No ROS 2 is sourced, so rclpy comes from wheels.
REQUIREMENTS := -e '.[ros]'
VENV_FLAGS := --without-pip
else
# Use the sourced rclpy, and keep the NumPy that its messages were built against.
PINS := numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')
REQUIREMENTS := -e '.[workspace]' $(PINS)
VENV_FLAGS := --system-site-packages
endif
INSTALL := scripts/install.sh $(VENV)
IS_ARM := $(shell grep -Eis '^[^\#]*manipulator' config/$(MISSION).yaml '$(MISSION)' | head -1)
SET_UP := $(VENV)/.run $(if $(IS_ARM),$(VENV)/.arm)

.PHONY: run gazebo gz-env gazebo-classic gazebo-root test test-core test-actions lint dev

run: $(SET_UP)
	$(BIN)/dps launch $(MISSION) $(ARGS)

gazebo: $(SET_UP) gz-env
	$(BIN)/dps launch $(MISSION) --set plant.kind=gz $(ARGS)

gz-env: $(VENV)/.gz
	@$(BIN)/python -m dps_ros.simulators.gz.conda_forge

gazebo-classic: $(SET_UP) gazebo-root
	$(BIN)/dps launch $(MISSION) --set plant.kind=gazebo $(ARGS)

gazebo-root:
	scripts/gazebo_root.sh

# As in `dps`: the threads of BLAS would only spin, on cores that the other tests need.
test test-core: export OPENBLAS_NUM_THREADS ?= 1

test: dev test-actions
	$(BIN)/python -m pytest -n 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

test-core: dev
	$(BIN)/python -m pytest -n 2 -m 'not long' test/core $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

dev: $(VENV)/.dev

$(BIN)/python:
	@echo "Making a virtual environment in $(VENV)"
	@$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	@touch $(VENV)/COLCON_IGNORE

$(VENV)/.run: setup.py | $(BIN)/python
	@echo "Installing dps_ros and what it needs"
	@$(INSTALL) $(REQUIREMENTS)
	@touch $@

$(VENV)/.arm: $(VENV)/.run
	@echo "Installing MuJoCo"
	@$(INSTALL) $(PINS) -e '.[arm]'
	@touch $@

$(VENV)/.gz: $(VENV)/.run
	@$(INSTALL) $(PINS) -e '.[gz]'
	@touch $@

# The vendors' arms are only data to us, so that package's own dependencies are left out.
$(VENV)/.dev: $(VENV)/.run requirements-dev.txt
	$(INSTALL) $(PINS) -e '.[arm,gz,bags,ardusub,gym,cluster,test]' -r requirements-dev.txt
	$(INSTALL) --no-deps example-robot-data==6.0.0
	@touch $(VENV)/.arm $(VENV)/.gz $@

# A sourced ROS 2 has the real packages, if they are installed.
$(VENV)/.actions: $(VENV)/.dev $(shell find test/interfaces -type f)
	$(if $(ROS_DISTRO),,scripts/test_interfaces.sh $(VENV))
	@touch $@

test-actions: $(VENV)/.actions
