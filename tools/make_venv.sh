#!/usr/bin/env bash
# Make .venv, with no system packages in it. PYTHON names the interpreter.
set -euo pipefail
cd "$(dirname "$0")/.."
python=${PYTHON:-python3}
.venv/bin/python -m pip --version >/dev/null 2>&1 && exit 0
"$python" -c 'import ensurepip' 2>/dev/null || tools/apt_install.sh python3 python3-venv ca-certificates
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11) and "The engine needs Python 3.11 or later: set PYTHON.")'
"$python" -m venv --clear .venv
