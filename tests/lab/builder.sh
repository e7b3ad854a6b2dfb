# Sourced by tests/lab/lab and tests/pi/pi: the Debian 13 tree in which packages, the lab's board
# and the Pi's kernel are built. It needs root on an x86-64 Debian host.

cache=${LAB_CACHE:-/var/cache/ledctld-lab}
builder=$cache/builder
export DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8

within() { env -i PATH=/usr/sbin:/usr/bin HOME=/root LC_ALL=C.UTF-8 DEBIAN_FRONTEND=noninteractive chroot "$@"; }

# once STEP INPUT...: runs the function STEP, unless it has run with the same text and inputs.
# STEP.VARIANT keeps the runs of one function apart.
once() {
    local step=$1 recipe
    recipe=$({ declare -f "${step%.*}"; printf '%s\n' "${@:2}"; } | sha256sum)
    mkdir -p "$cache"
    (
        flock 9
        [[ $(cat "$cache/$step.done" 2> /dev/null) != "$recipe" ]] || exit 0
        echo "lab: $step, once (log: $cache/$step.log)" >&2
        rm -f "$cache/$step.done"
        "${step%.*}" > "$cache/$step.log" 2>&1 9>&-
        echo "$recipe" > "$cache/$step.done"
    ) 9> "$cache/$step.lock"
}

# What STEP was last made from, for the steps that build on it.
made() { cat "$cache/$1.done"; }

# The host's own Debian mirror; mmdebstrap has a default for a host that names none.
mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | sed -n 1p
}

make_builder() {
    apt-get update
    apt-get install -y --no-install-recommends mmdebstrap debian-archive-keyring e2fsprogs
    rm -rf "$builder"
    # shellcheck disable=SC2046
    mmdebstrap --variant=apt --architectures=amd64,arm64,armhf \
        --include=build-essential,debhelper,lintian trixie "$builder" $(mirror)
    within "$builder" apt-get update
}

# in_builder SCRIPT: apt allows one user at a time.
in_builder() { within "$builder" flock /tmp bash -ec "$1"; }

builder_needs() { in_builder "apt-get install -y --no-install-recommends $*"; }

# The kernel's own drivers that the tests need and that Debian does not build.
driver_sources='drivers/pwm/pwm-pca9685.c drivers/regulator/rpi-panel-attiny-regulator.c'

fetch_drivers() {
    builder_needs xz-utils
    in_builder "mkdir -p /drivers-$release; cd /drivers-$release
        source=linux-source-${release%.*}
        version=\$(apt-cache madison \$source | grep -o -m1 ' ${release%+*}-[^ ]*')
        apt-get download -o APT::Sandbox::User=root \$source=\${version# }
        dpkg-deb -x \$source*.deb source
        tar -xf source/usr/src/\$source.tar.xz --occurrence --strip-components=3 \
            \$(printf \"\$source/%s \" $driver_sources)
        rm -r source \$source*.deb"
}

# add_driver NAME KERNEL FOLDER: adds one of those drivers, from that kernel's source, to the modules
# in a folder of the builder's tree. KERNEL is what `uname -r` shows.
add_driver() {
    local release=${2%-*}
    once "fetch_drivers.${release//./_}" "$driver_sources"
    cp "$builder/drivers-$release/$1.c" "$builder$3"
    echo "obj-m += $1.o" >> "$builder$3/Kbuild"
}

# The tools that finish a kernel module read /proc.
make_modules() {
    # shellcheck disable=SC2016
    unshare --mount sh -ec 'mount -t proc proc "$0/proc"; exec "$@"' "$builder" \
        env -i PATH=/usr/sbin:/usr/bin chroot "$builder" make "$@" modules
}

# deb SOURCE OUT [ARCH]: builds the package, across if ARCH is not amd64, and runs lintian
# unless LINTIAN is "no".
deb() {
    local source=$1 out=$2 arch=${3:-amd64} work
    once make_builder
    [[ $arch == amd64 ]] || builder_needs "crossbuild-essential-$arch"
    work=$(mktemp -d "$builder/tmp/deb.XXXXXX")
    mkdir -p "$work/source" "$out"
    git -C "$source" ls-files -z --cached --others --exclude-standard |
        tar -C "$source" --null --ignore-failed-read -T - -cf - | tar -C "$work/source" -xf -
    in_builder "cd ${work#"$builder"}/source; apt-get build-dep -y --no-install-recommends -a $arch ."
    within "$builder" sh -ec "cd ${work#"$builder"}/source
        DEB_BUILD_OPTIONS='nocheck noautodbgsym' dpkg-buildpackage -a $arch -b -us -uc \
            > ../log 2>&1 || { cat ../log; exit 1; }
        [ '${LINTIAN:-}' = no ] || lintian --allow-root --fail-on error,warning ../*.changes"
    cp "$work"/*.deb "$out"
    rm -rf "$work"
}

# The commit of the last release, which the package must upgrade from.
last_release=cfad0e4

make_released() {
    local tree=$cache/released
    rm -rf "$tree"
    git -c safe.directory='*' clone -q --no-checkout "$(dirname "${BASH_SOURCE[0]}")/../.." "$tree"
    git -C "$tree" checkout -q "$last_release"
    LINTIAN=no deb "$tree" "$tree/out"
}

# released FILE: puts the last release's package there.
released() {
    once make_released "$last_release"
    cp "$cache"/released/out/ledctld_*.deb "$1"
}
