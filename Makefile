PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo figure test test-slow test-all docs headline benchmark circuits notebooks

demo: $(VENV)/installed
	@$(BIN)/qtanner collect qt-60-2-8 qt-144-12-11 qt-288-16-16 --extraction morphing --decoders single-shot \
		--p 0.0017 0.0019 0.0021 0.0023 --rounds 30 --max-errors 50 --per qubit-round --seed 1 --out out/demo.csv
	@$(BIN)/qtanner plot out/demo.csv --per qubit-round --no-break-even --out out/demo.png \
		--title "A larger Tanner code keeps a single-shot memory better" > /dev/null
	@echo "The figure is out/demo.png. Next, find the rate of a memory that never ends:"
	@echo "  $(BIN)/qtanner collect qt-288-16-16 --extraction morphing --p 0.002 --rounds sustained"

figure: demo
	cp out/demo.png docs/figures/demo.png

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
