PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

.PHONY: demo test lint benchmark drills

demo: .venv/.run
	@exec $(BIN)/python manage.py demo --port $(PORT)

test: .venv/.dev
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.run
	@$(BIN)/python -m benchmarks.clearing $(ARGS)

drills: .venv/.dev
	@$(BIN)/python -m drills $(ARGS)

.venv/.run: requirements.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	touch $@

.venv/.dev: .venv/.run requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@
