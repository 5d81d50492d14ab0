# Each target builds the environments that it needs, from the versions pinned in requirements/.
PYTHON ?= python3
SCALE ?= paper
CORES ?= all
# All but the harness's tests, whose peers need newer versions.
TESTS ?= tests --ignore tests/bench --ignore tests/test_docs.py

BIN := .venv/bin
ENVIRONMENT := .venv/installed
BENCH := $(BIN)/python -m quipucut.bench
# Clifft needs a newer Python than the rest, and omeco has wheels for Linux only on 3.12.
CLIFFT_PYTHON ?= $(shell for python in $(PYTHON) python3.12 python3.13 python3.14 \
    "$$HOME"/.pyenv/versions/3.1[2-9]*/bin/python; do \
  "$$python" -c 'import sys, venv; sys.exit(sys.version_info < (3, 12))' 2>/dev/null \
    && echo "$$python" && break; done)

.PHONY: help install test floors packaged lint docs reproduce noisy-race observables peers rebuild compare promote

help:
	@echo "make install     build the environments; then . .venv/bin/activate gives snakemake and quipucut"
	@echo "make test        run the tests"
	@echo "make floors      run them on the oldest versions that pyproject.toml allows; TESTS names some"
	@echo "make packaged    run the tutorial outside the checkout, installed from a wheel and from git"
	@echo "make lint        run ruff, import-linter and mypy"
	@echo "make docs        build the manual into build/site; a broken link fails it"
	@echo "make reproduce   run the paper and our additions; SCALE=smoke for a few cells, CONFIG=timeout=2 for short limits"
	@echo "make peers       build the environments of PyZX, Clifft and omeco"
	@echo "make rebuild     redraw the reference run's tables, figures and report"
	@echo "make noisy-race  time noisy shots against Clifft and Tsim, and print the table"
	@echo "make observables  time deep observables against monoprop and propaq"
	@echo "make compare     compare the run of SCALE with the reference run"
	@echo "make promote     make the run of SCALE the reference run, or only PIECES='rct corpus/syk'"

# A peer that cannot be installed gets `unavailable` rows, so each is installed on its own.
$(ENVIRONMENT): requirements/main.txt requirements/peers.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("quipu-cut needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r requirements/main.txt
	@while read -r peer; do \
	  $(BIN)/python -m pip install --quiet --no-deps "$$peer" < /dev/null \
	    || echo "$${peer%%=*} will be unavailable: it cannot be installed here"; \
	done < requirements/peers.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	touch $@

.venv-pyzx/installed: requirements/pyzx.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --no-deps -r $< && touch $@ \
	  || echo "PyZX will be unavailable: it cannot be installed here"

.venv-propagators/installed: requirements/propagators.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --no-deps -r $< && touch $@ \
	  || echo "monoprop and propaq will be unavailable: they cannot be installed here"

.venv-clifft/installed .venv-omeco/installed .venv-tsim/installed: .venv-%/installed: requirements/%.txt
	@python="$(CLIFFT_PYTHON)"; if [ -z "$$python" ]; then \
	  echo "$* will be unavailable: it needs Python 3.12 or later (set CLIFFT_PYTHON)"; \
	else set -x; \
	  "$$python" -m venv $(@D) && $(@D)/bin/python -m pip install --quiet --no-deps -r $< && touch $@ \
	    || echo "$* will be unavailable: it cannot be installed here"; \
	fi

peers: .venv-pyzx/installed .venv-clifft/installed .venv-omeco/installed

install: $(ENVIRONMENT) peers

test: $(ENVIRONMENT)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The lower bounds of the package and of its extras for users, as exact versions.
define FLOORS
import re, tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
extras = (project["optional-dependencies"][name] for name in ("cirq", "distributed", "plot", "sinter"))
for line in sum(extras, project["dependencies"]):
    print(re.sub(r">=([\d.]+).*", r"==\1", line))
endef
export FLOORS

.venv-floors/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) -c "$$FLOORS" > $(@D)/floors.txt
	$(@D)/bin/python -m pip install --quiet -r $(@D)/floors.txt \
	  hypothesis mpmath mqt.bench pytest qiskit-aer qiskit-qasm3-import stim
	$(@D)/bin/python -m pip install --quiet --no-deps -e .
	touch $@

floors: .venv-floors/installed
	QUIPUCUT_CACHE_DIR=$(CURDIR)/$(<D)/kernels $(<D)/bin/python -m pytest $(TESTS)

# As a user installs it: the last commit, with the newest dependencies. The examples run in an
# empty folder, where only the installed package can be imported.
packaged:
	set -e; folder=$$(mktemp -d); trap 'rm -rf "$$folder"' EXIT; python=$$folder/bin/python; \
	tutorial() { $$python -m pytest tests/test_docs.py -k 'docs/tutorial.md'; }; \
	$(PYTHON) -m venv $$folder; \
	$$python -m pip install --quiet pytest "quipu-cut[bench] @ git+file://localhost$(CURDIR)"; \
	tutorial; \
	git clone --quiet . $$folder/source; \
	$$python -m pip wheel --quiet --no-deps --wheel-dir $$folder $$folder/source; \
	$$python -m pip install --quiet --no-deps --force-reinstall $$folder/*.whl; \
	tutorial

lint: $(ENVIRONMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# MkDocs shares the rest of its dependencies with requirements/main.txt.
.venv/docs-installed: requirements/docs.txt $(ENVIRONMENT)
	$(BIN)/python -m pip install --quiet --no-deps -r $<
	touch $@

docs: .venv/docs-installed
	$(BIN)/python -m mkdocs build

reproduce: $(ENVIRONMENT)
	@$(MAKE) --no-print-directory --silent peers
	@$(BENCH) reproduce $(SCALE) --cores $(CORES) --config $(CONFIG)

# Tsim's environment is large, so only this target builds it.
noisy-race: $(ENVIRONMENT) .venv-clifft/installed .venv-tsim/installed
	$(BIN)/snakemake --cores $(CORES) noisy_race --config scale=$(SCALE) $(CONFIG)
	@cat results/$(SCALE)/tables/noisy_race.md

# propaq pins an older Qiskit, so these peers have an environment of their own.
observables: $(ENVIRONMENT) .venv-propagators/installed
	$(BIN)/snakemake --cores $(CORES) observables --config scale=$(SCALE) $(CONFIG)
	@cat results/$(SCALE)/tables/observables.md

rebuild: $(ENVIRONMENT)
	@$(BENCH) reproduce reference --cores $(CORES)

compare: $(ENVIRONMENT)
	$(BENCH) compare $(SCALE)

promote: $(ENVIRONMENT)
	$(BENCH) promote $(SCALE) $(PIECES)
