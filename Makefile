# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: demo test bench fuzz clean

demo: .venv-demo/ready
	.venv-demo/bin/gpgraph build examples/digits.gp -o build/demo
	.venv-demo/bin/gpgraph evaluate examples/digits.gp examples/digits_test.csv

test: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports
	.venv-dev/bin/python -m pytest -n auto

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks

fuzz: .venv-fuzz/ready
	.venv-fuzz/bin/python -m tests.fuzz

clean:
	rm -rf .venv-* build

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".$(if $(filter-out demo,$*),[$*])"
	touch $@
