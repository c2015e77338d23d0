#!/bin/sh
# gmsh's wheel links to graphics libraries that a bare Linux image lacks.
# Install them if we are root; otherwise print the line that does.
python=$1
"$python" -c 'import gmsh' 2>/dev/null && exit 0
packages=$("$python" -c 'from fem_seepage.meshing.gmsh_session import SYSTEM_PACKAGES as p; print(p)') || exit 1
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages
    exec "$python" -c 'import gmsh'
fi
echo "gmsh needs some system libraries. On Debian or Ubuntu, run this line and then make again:" >&2
echo "  sudo apt-get update && sudo apt-get install -y $packages" >&2
exit 1
