PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PAGE := companion/console/page
# Node.js comes with the dev extra.
NODE := PATH="$(abspath $(BIN)):$$PATH"
# pip's warnings and errors still show.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test lint browser guest

demo: $(VENV)/.has-sim
	@$(BIN)/companion demo --out runs

# Chromium is installed while pip works. The tests start the program many times, so it is compiled first: with
# PYTHONDONTWRITEBYTECODE set, every start would compile it again.
# More workers than the two cores, since the live tests wait for half of their time.
test:
	@$(MAKE) --no-print-directory --jobs 2 lint browser
	@$(BIN)/python -m compileall -q companion drivers sitl
	$(BIN)/pytest -n 3

lint: $(VENV)/.has-dev node_modules/.has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/shellcheck systemd/install.sh .ci/run tests/pi/guest/files/*sh
	$(NODE) node_modules/.bin/eslint --max-warnings 0 $(PAGE)
	$(NODE) node_modules/.bin/prettier --log-level warn --check $(PAGE)/*.js

# Follows docs/pi.md in an emulated arm64 Debian. It needs root and is too slow for CI.
guest: $(VENV)/.has-sim
	@$(BIN)/python -m tests.pi.guest

# The console's tests drive the system's Chromium. Root gets it from apt; anyone else is told what is missing.
browser:
	@for name in "$$CHROMIUM" chromium chromium-browser google-chrome google-chrome-stable; do \
	    if [ -n "$$name" ] && command -v "$$name" >/dev/null; then exit 0; fi; \
	done; \
	[ "$$(id -u)" = 0 ] && echo "Installing Chromium" && apt-get update -qq && \
	    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium fonts-dejavu-core \
	        >/dev/null || \
	    echo "Chromium is missing, so the browser tests will fail." \
	        "Run 'sudo apt-get install chromium', or set CHROMIUM to its path." >&2

$(BIN)/python:
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.has-sim: pyproject.toml | $(BIN)/python
	@echo "Installing the program and its simulator into $(VENV)"
	@$(INSTALL) '.[sim,console]'
	@touch $@

$(VENV)/.has-dev: pyproject.toml | $(BIN)/python
	@echo "Installing the program and its test tools into $(VENV)"
	@$(INSTALL) '.[dev]'
	@touch $@

node_modules/.has-tools: package.json | $(VENV)/.has-dev
	@echo "Installing the JavaScript linters into node_modules"
	@$(NODE) npm install --loglevel=error --no-update-notifier --no-package-lock --no-audit --no-fund --ignore-scripts \
	    >/dev/null
	@touch $@
