# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: demo test lowest bench fuzz clean

demo: .venv-demo/ready
	PATH="$(CURDIR)/.venv-demo/bin:$$PATH" sh examples/road/demo.sh build/demo

test: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports
	.venv-dev/bin/python -m pytest -n auto

# The examples, on the lowest version of each dependency that pyproject.toml allows.
lowest: .venv-lowest/ready
	for spec in examples/*.gp examples/mqtt/*.gp; do .venv-lowest/bin/gpgraph build $$spec -o build/lowest --force >/dev/null || exit; done
	.venv-lowest/bin/gpgraph report examples/digits.gp examples/digits_test.csv -o build/lowest/digits.html --force

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks

fuzz: .venv-fuzz/ready
	.venv-fuzz/bin/python -m tests.fuzz

clean:
	rm -rf .venv-* build

.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	sed -nE 's/^ +"([a-z0-9-]+)>=([0-9.]+).*/\1==\2/p' $< > $(@D)/lowest.txt
	$(@D)/bin/python -m pip install --quiet --no-compile --constraint $(@D)/lowest.txt --editable .
	touch $@

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".$(if $(filter-out demo,$*),[$*])"
	touch $@
