# Each command builds what it needs under .venv/. Only Python 3.11+, a C compiler and make are needed.
PYTHON ?= python3
SOURCES := pyproject.toml meson.build meson.options $(shell find src pydispatch -type f -not -name '*.pyc')
# Packages are installed uncompiled, so without a cache every process would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE
PIP := -m pip --disable-pip-version-check --quiet

EXTRAS_demo := [plot,xlsx]
EXTRAS_test := [test,lint]
EXTRAS_benchmark := [benchmark]
SANITIZE := -Csetup-args=-Db_sanitize=address -Csetup-args=-Db_lundef=false -Csetup-args=-Ddebug=true \
	-Csetup-args=-Doptimization=1 -Csetup-args=-Dbounds_checks=true

.PHONY: demo test lint benchmark thesis sanitize check-install clean
.PRECIOUS: .venv/%/installed

demo: .venv/demo/installed
	.venv/demo/bin/pydispatch front santos40 --out front.csv --plot front.png

test: .venv/test/installed
	.venv/test/bin/pytest -n auto $(PYTEST_FLAGS)

lint: export PATH := $(CURDIR)/.venv/test/bin:$(PATH)
lint: .venv/test/installed
	.venv/test/bin/ruff check .
	.venv/test/bin/ruff format --check .
	.venv/test/bin/cython-lint src
	.venv/test/bin/lint-imports --no-cache
	.venv/test/bin/mypy

benchmark: .venv/benchmark/installed
	.venv/benchmark/bin/python -m benchmarks $(BENCHMARK_FLAGS)

thesis: .venv/benchmark/installed
	.venv/benchmark/bin/python -m benchmarks.thesis

# Python leaks at exit by design, so leaks have a test of their own. libstdc++ is for the extras' exceptions.
sanitize:
	$(PYTHON) -m venv --clear .venv/sanitize
	.venv/sanitize/bin/python $(PIP) install $(SANITIZE) '.[test]'
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
	ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc .venv/sanitize/bin/pytest -n auto -m 'not slow' $(PYTEST_FLAGS)

check-install:
	PYTHON=$(PYTHON) .ci/check-install sdist wheel git

clean:
	rm -rf .venv

.venv/wheel/built: $(SOURCES)
	$(PYTHON) -m venv --clear .venv/wheel
	@echo "Compiling the core; this takes about a minute."
	.venv/wheel/bin/python $(PIP) wheel --no-deps --wheel-dir .venv/wheel .
	touch $@

.venv/%/installed: .venv/wheel/built
	$(PYTHON) -m venv .venv/$*
	.venv/$*/bin/python $(PIP) install --no-deps --force-reinstall .venv/wheel/*.whl
	.venv/$*/bin/python $(PIP) install --no-compile "$$(echo .venv/wheel/*.whl)$(EXTRAS_$*)"
	touch $@
