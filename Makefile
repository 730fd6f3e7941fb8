PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo figure test test-slow test-all docs headline benchmark circuits notebooks

DEMO = $(BIN)/qtanner collect --codes qt-540-28-23 qt-288-16-16 --extraction morphing --rounds 1000

demo: $(VENV)/installed
	$(DEMO) --p 0.0017 0.0019 --max-shots 40 --out out/demo.csv
	$(BIN)/qtanner plot out/demo.csv --no-break-even --out out/demo.png

# The README's: the demo with more points and shots.
figure: $(VENV)/installed
	$(DEMO) --p 0.0016 0.00175 0.0019 --max-shots 256 --max-errors 25 --seed 1 --out out/figure.csv
	$(BIN)/qtanner plot out/figure.csv --no-break-even --out docs/figures/demo.png

test: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m compileall -q qtanner_sinter
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder -m "not slow"

test-slow: $(VENV)/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 -m slow

test-all: test test-slow

docs: $(VENV)/installed-docs
	$(BIN)/python -m website.pages
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/zensical build --clean --strict

headline: $(VENV)/installed-peers
	$(BIN)/python -m benchmarks.headline
	$(BIN)/python -m benchmarks.tables

benchmark: $(VENV)/installed-peers
	$(BIN)/python -m benchmarks --run

circuits: $(VENV)/installed
	PATH="$(abspath $(BIN)):$$PATH" sh circuits/regenerate.sh circuits

notebooks: $(VENV)/installed-notebooks
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter execute --inplace notebooks/*.ipynb

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable ".[$*]"
	touch $@
