PYTHON ?= python3
BIN := .venv/bin
SHOW_PACKAGES := libportaudio2 libegl1 libegl-mesa0 libgl1 libglx-mesa0 libgl1-mesa-dri libglu1-mesa \
	libglib2.0-0 libsm6 libxext6 libfontconfig1 espeak-ng
TEST_PACKAGES := xvfb xdotool liblo-tools pulseaudio pulseaudio-utils libasound2-plugins chromium fonts-dejavu-core \
	glslang-tools xserver-xorg-core xserver-xorg-video-dummy x11-xserver-utils x11-utils openbox metacity
CHECK_PACKAGES := git gcc libc6-dev arduino-core-avr gcc-avr avr-libc simavr libsimavr-dev libelf-dev

.PHONY: demo install test lint check-install

demo: install
	$(BIN)/hypermask demo

# An editable install compiles nothing, and Python may have been told not to keep what it compiles.
install: .venv/installed
	@$(BIN)/python -m compileall -q stage
	@sh tools/system_packages.sh $(SHOW_PACKAGES)

test: install .venv/installed-dev
	@sh tools/system_packages.sh $(TEST_PACKAGES)
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install: install .venv/installed-dev
	@sh tools/system_packages.sh $(CHECK_PACKAGES)
	$(BIN)/python -m tools.check_keypad
	$(BIN)/python -m tools.check_install

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh tools/system_packages.sh python3-venv
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@
