PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PAGE := companion/console/page
# Node.js comes with the dev extra.
NODE := PATH="$(abspath $(BIN)):$$PATH"

.PHONY: demo test lint browser

demo: $(VENV)/.has-sim
	$(BIN)/companion demo --out runs

# More workers than the two cores, since the live tests wait for half of their time.
test: lint browser
	$(BIN)/pytest -n 3

lint: $(VENV)/.has-dev node_modules/.has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/shellcheck systemd/install.sh .ci/run
	$(NODE) node_modules/.bin/eslint --max-warnings 0 $(PAGE)
	$(NODE) node_modules/.bin/prettier --log-level warn --check $(PAGE)/*.js

# The console's tests drive the system's Chromium. Root gets it from apt; anyone else is told what is missing.
browser:
	@for name in "$$CHROMIUM" chromium chromium-browser google-chrome google-chrome-stable; do \
	    if [ -n "$$name" ] && command -v "$$name" >/dev/null; then exit 0; fi; \
	done; \
	[ "$$(id -u)" = 0 ] && apt-get update -qq && \
	    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium fonts-dejavu-core || \
	    echo "Chromium is missing, so the browser tests will fail." \
	        "Run 'sudo apt-get install chromium', or set CHROMIUM to its path." >&2

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-sim: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[sim,console]'
	touch $@

$(VENV)/.has-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

node_modules/.has-tools: package.json | $(VENV)/.has-dev
	$(NODE) npm install --silent --no-package-lock --no-audit --no-fund --ignore-scripts
	touch $@
