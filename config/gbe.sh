#!/bin/sh
# Runs a gbe command with the settings and the database of the service. Install it as /usr/local/bin/gbe.
# If you change a path in the units, change it here too.
set -eu
program=/opt/gbe/bin/gbe
config=/etc/gbe/gbe.toml
environment=/etc/gbe/environment
data=/var/lib/gbe

# Whoever names another database gets that one, and none of the service's settings.
if [ -n "${GBE_DATABASE_URL:-}" ] || [ "${GBE_DATA_DIR:-$data}" != "$data" ]; then
    exec "$program" "$@"
fi

export GBE_CONFIG="${GBE_CONFIG:-$config}" GBE_DATA_DIR="$data"
if [ -e "$environment" ]; then
    if [ ! -r "$environment" ]; then
        echo "Error: cannot read $environment, which names the service's database. Run this as root." >&2
        exit 1
    fi
    # The file is written for systemd, so it is not run as a script: an & or a $ in a password is only text.
    assignments=$(sed -En 's/^\s*([A-Za-z_]\w*)\s*=\s*(.*\S)?\s*$/\1=\2/p' "$environment")
    while IFS= read -r assignment; do
        name=${assignment%%=*} value=${assignment#*=}
        case $value in
            \"*\" | \'*\') value=${value#?} && value=${value%?} ;;
        esac
        [ -z "$name" ] || export "$name=$value"
    done <<END
$assignments
END
fi
exec "$program" "$@"
