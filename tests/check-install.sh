#!/usr/bin/env bash
# Installs lifeband as users do, outside the checkout, and runs the main job.
# Needs the wheel that `make wheel` leaves in dist/. Name steps to run only those.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
wheel=$(ls "$root"/dist/*.whl)
python=${PYTHON:-$root/.venv/bin/python}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset VIRTUAL_ENV PYO3_PYTHON
cd "$scratch"

main_job() {
    "$1/bin/lifeband" rate --example air_conditioners --plot "$1/rate.png"
    test -s "$1/rate.png"
}

# The wheel, with no compiler of any kind on the PATH.
step_wheel() {
    local PATH=$scratch/wheel/bin
    pip install --quiet --only-binary :all: "$wheel[cli]"
    main_job wheel
}

# The last commit, built by pip.
step_git() {
    # Older versions of pip refuse a URL that has no host.
    git/bin/python -m pip install --quiet --upgrade pip
    git/bin/pip install --quiet "lifeband[cli] @ git+file://$root"
    main_job git
}

# Each lower bound in pyproject.toml as an exact version. Only the linters may lack one.
lowest_versions() {
    "$python" - "$root/pyproject.toml" <<'PYTHON'
import sys

from packaging.requirements import Requirement

# pytest brings tomli to Python 3.10.
toml = __import__("tomllib" if sys.version_info >= (3, 11) else "tomli")
with open(sys.argv[1], "rb") as file:
    project = toml.load(file)["project"]
extras = [project["optional-dependencies"][name] for name in ("plot", "cli", "test")]
for needed in map(Requirement, sum(extras, project["dependencies"])):
    if bounds := [each.version for each in needed.specifier if each.operator == ">="]:
        print(f"{needed.name}=={bounds[0]}")
    elif needed.name not in ("ruff", "mypy", "lifeband"):
        sys.exit(f"pyproject.toml gives no lower bound for {needed.name}")
PYTHON
}

# The tests, on the lowest version of every dependency. Those have wheels for Python 3.10 and 3.11.
step_lowest() {
    lowest_versions > lowest.txt
    lowest/bin/pip install --quiet --only-binary :all: --constraint lowest.txt "$wheel[plot,cli,test]"
    # Newer libraries may warn of these old ones, which says nothing about lifeband.
    cd "$root"
    OPENBLAS_NUM_THREADS=1 "$scratch/lowest/bin/pytest" -q -n auto -W ignore::DeprecationWarning tests
    cd "$scratch"
}

for step in ${@:-wheel git lowest}; do
    "$python" -m venv "$step"
    "step_$step"
    echo "$step: passed"
done
