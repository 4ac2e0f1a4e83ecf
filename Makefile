# make train quantize [DATA=recordings] [RECIPE=name-or-file] [RUN=folder] [FLAGS="--rate 1000"]
DATA ?= simulated
RECIPE ?= default
RUN ?= runs/default
FLAGS ?=

VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif

# Each target installs only the extras that it needs, and leaves $(HAS)NAME to say so.
HAS := $(VENV)/installed-
EXTRAS_base :=
EXTRAS_train := [train]
EXTRAS_lint := [lint]
EXTRAS_test := [train,postgres,test]
EXTRAS_all := [train,postgres,dev]
STAMPS := $(addprefix $(HAS),base train lint test all)

C_FILES = find firmware tests tools training -type f \( -name '*.[ch]' -o -name '*.cpp' -o -name '*.ino' \) \
	-not -path '*/.pio/*' -not -path 'firmware/src/model/*' -print0
# DATA is one path, which may hold spaces, or else several.
DATA_WORDS = $(if $(shell test -e "$(DATA)" && echo one),"$(DATA)",$(DATA))

export PLATFORMIO_SETTING_ENABLE_TELEMETRY ?= no
export PLATFORMIO_DISABLE_UPGRADE_CHECK ?= true

.PHONY: install train quantize test lint bench boards fuzz
.NOTPARALLEL:

install: $(HAS)all
	@touch $(STAMPS)

$(STAMPS): $(HAS)%: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 14) else \
		"error: myolite and TensorFlow need Python 3.11 to 3.13. Name one: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary $(PIP_FLAGS) \
		-c constraints.txt -e '.$(EXTRAS_$*)'
	$(BIN)/python -m compileall -q training
	@touch $@ $(HAS)base

train: $(HAS)train
	$(BIN)/myolite train $(DATA_WORDS) --recipe "$(RECIPE)" --out "$(RUN)" $(FLAGS)

quantize: $(HAS)train
	$(BIN)/myolite quantize "$(RUN)"
	$(BIN)/myolite export "$(RUN)" --out firmware

test: $(HAS)test
	MYOLITE_SLOW_TESTS=$(SLOW) $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(HAS)lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(C_FILES) | xargs -0 $(BIN)/clang-format --dry-run --Werror

# TFLM is a folder that holds the TFLite Micro library; see docs/engine.md.
bench: $(HAS)base
	$(BIN)/python tools/bench_engines.py "$(RUN)" $(if $(TFLM),--tflm "$(TFLM)")

# Builds every board's firmware, with RUN's model if there is one. It needs PlatformIO's registry.
boards: $(HAS)base
	$(BIN)/python tools/build_boards.py $(if $(shell test -e "$(RUN)/quantized.json" && echo yes),"$(RUN)")

ROUNDS ?= 3000000
SEED ?= $(shell date +%s)
fuzz: $(HAS)test
	MYOLITE_FUZZ_ROUNDS=$(ROUNDS) MYOLITE_FUZZ_SEED=$(SEED) $(BIN)/python -m pytest -s tests/device/test_fuzz.py
