#!/usr/bin/env bash
# Start the QGIS desktop with a profile folder and a script: qgis.sh PROFILES SCRIPT. With no display, under Xvfb.
set -euo pipefail
screen=()
[ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ] || screen=(xvfb-run -a -s "-screen 0 1600x1000x24")
# QGIS takes its Python from the first python3 on the path, which must be the system's.
PATH=/usr/bin:$PATH exec "${screen[@]}" qgis --nologo --noversioncheck --profiles-path "$1" \
  --globalsettingsfile "$(dirname "$0")/qgis_settings.ini" --code "$2"
