# Each target makes the virtual environment that it needs. MPI comes from PyPI.
PYTHON ?= python3
VENV ?= .venv
OUT ?= results
RANKS ?= $(shell $(PYTHON) -c "import os; print(min(8, len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else os.cpu_count()))")

export PATH := $(abspath $(VENV))/bin:$(PATH)
unexport PYTHONDONTWRITEBYTECODE  # each of the many ranks and workers would compile the sources anew
RUN := $(VENV)/bin/python -m
INSTALL := $(RUN) pip install --quiet --editable
TWO_PROCESSES := --numprocesses 2 --dist loadgroup

.PHONY: demo test soak lint bench

demo: $(VENV)/.demo
	$(VENV)/bin/mpirun -n $(RANKS) $(RUN) sweep.precompute --out "$(OUT)"
	$(RUN) sweep.landscape --out "$(OUT)"
	$(RUN) analysis.report "$(OUT)"

test: $(VENV)/.test
	$(RUN) pytest $(TWO_PROCESSES)

soak: $(VENV)/.test
	$(RUN) pytest $(TWO_PROCESSES) -m soak

lint: $(VENV)/.test
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

bench: $(VENV)/.test
	@$(INSTALL) ".[bench]" || echo "numbalsoda needs cmake and gfortran to install; going on without it"
	$(RUN) benchmarks $(ONLY)

$(VENV)/bin/python:
	@$(PYTHON) -c "import sys; sys.exit('chlamysweep needs Python 3.11 or newer: make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: setup.cfg | $(VENV)/bin/python
	$(INSTALL) ".[mpich]"
	@touch $@

$(VENV)/.test: setup.cfg | $(VENV)/bin/python
	$(INSTALL) ".[mpich,cluster,tracking,test,lint]"
	@touch $@
