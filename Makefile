# Every target builds .venv first, from Python 3.11 to 3.13 alone. ARGS goes to the command: make run ARGS=backend=local

BIN := .venv/bin
READY := .venv/ready
LOCK := .ci/requirements.txt
UV := uv==0.13.15
OLDEST_RAY = $(shell sed -n 's/.*"ray>=\(.*\)",/\1/p' pyproject.toml)
OLDEST = .venv/ray-$(OLDEST_RAY)
PORT := 5000
DIR := conf/mission
SOLVER_TESTS := $(addprefix tests/,consensus experiments mission models pddp results search space verifier test_downwash.py test_gentle_multirotors.py test_replanning.py)
SUITABLE := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))
PYTHON = $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(SUITABLE)' 2>/dev/null && echo $$name && break; done)

.PHONY: run install test test-hosts test-oldest-ray pytest pytest-solver pytest-platform lint ui table study-units study-scale bench bench-scale missions random-missions animation cluster cluster-stop lock

run: $(READY)
	@$(BIN)/dpddp plan $(ARGS)

install: $(READY)

# The halves can run side by side, with --jobs=2. Ray's tests are all in one.
test: pytest-platform lint pytest-solver

pytest-solver: $(READY)
	$(BIN)/pytest $(SOLVER_TESTS) $(ARGS)

pytest-platform: $(READY)
	$(BIN)/pytest $(addprefix --ignore=,$(SOLVER_TESTS)) $(ARGS)

pytest: $(READY)
	$(BIN)/pytest $(ARGS)

# Outside CI. Four hosts in namespaces, inside one that has no network; this needs Linux and root.
# The shell is process 1 and reaps orphans: a host cannot end while one of its processes is unreaped.
test-hosts: $(READY)
	unshare --net --pid --mount-proc --kill-child bash -c '"$$@"; exit' - $(BIN)/pytest -s -v tests/hosts/trials.py $(ARGS)

# Outside CI. The oldest Ray that pyproject.toml allows goes in front of the pinned one.
test-oldest-ray: $(READY)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --no-deps --target $(OLDEST) ray==$(OLDEST_RAY)
	PYTHONPATH=$(abspath $(OLDEST)) $(WRAP) $(BIN)/pytest $(or $(ARGS),tests/runtime)

lint: $(READY)
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/lint-imports
	$(BIN)/mypy

ui: $(READY)
	@echo "Open http://127.0.0.1:$(PORT)/#/experiments/1/runs?workflowType=machine_learning"
	@MLFLOW_DISABLE_TELEMETRY=true MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false $(BIN)/mlflow server \
		--backend-store-uri sqlite:///mlflow.db --host 127.0.0.1 --port $(PORT) --workers 1 $(ARGS)

table: $(READY)
	@$(BIN)/dpddp table $(ARGS)

study-units study-scale: study-%: $(READY)
	@$(BIN)/dpddp plan +experiment=$* $(ARGS)

bench: $(READY)
	@$(BIN)/python -m experiments.bench $(ARGS)

bench-scale: $(READY)
	@$(BIN)/python -m experiments.bench_scale $(ARGS)

missions: $(READY)
	@$(BIN)/python -m experiments.missions $(DIR) $(ARGS)

random-missions: $(READY)
	@$(BIN)/python -m experiments.random_missions $(ARGS)

animation: $(READY)
	@$(BIN)/python -m experiments.figures.animation $(ARGS)

cluster: $(READY)
	@$(BIN)/python -m dpddp_ray.runtime.cluster start $(ARGS)

cluster-stop: $(READY)
	@$(BIN)/python -m dpddp_ray.runtime.cluster stop

lock: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
		--no-header --no-annotate --no-emit-index-url --quiet --output-file $(LOCK) $(ARGS)

$(BIN)/uv:
	@test -n "$(PYTHON)" || { echo "dpddp-ray needs Python 3.11, 3.12 or 3.13: make PYTHON=/path/to/python"; exit 2; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $(UV)

# uv is several times quicker, but it does not read pip's settings, such as a company's mirror.
$(READY): $(LOCK) pyproject.toml | $(BIN)/uv
	@echo "Installing the pinned dependencies in .venv, once"
	@$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --requirement $(LOCK) --editable . \
		|| $(BIN)/python -m pip install --quiet --disable-pip-version-check --requirement $(LOCK) --editable .
	@$(BIN)/python -m compileall -q dpddp_ray
	@touch $@
