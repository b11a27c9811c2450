PYTHON ?= python3
BIN := .venv/bin
SHOP := --demand sample/sales.csv --items sample/items.csv --lost-sales

.PHONY: demo test

demo: .venv/base
	$(BIN)/invbench sample
	$(BIN)/invbench order $(SHOP) --open-orders sample/open_orders.csv --weeks-of-cover 4 \
		-o orders.xlsx --report orders.html
	$(BIN)/invbench score sample/backtest.csv $(SHOP) --protocol planner --report report.html

# Each process of the tests gets one thread, as there is one process for each core.
test: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q invbench
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	$(BIN)/python -m compileall -q invbench
	@touch $@ .venv/base
