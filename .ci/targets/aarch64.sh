# shellcheck shell=bash disable=SC2034,SC2154
debian qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross

fetch_arm_python() {
    local package arm=(-o APT::Architecture=arm64 -o APT::Architectures::=arm64)
    private_apt "${arm[@]}" update
    private_apt "${arm[@]}" install --download-only --no-install-recommends python3.11 libpython3.11-dev libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg -x "$package" "$1"; done
}

# With -0, sys.executable is the wrapper, so that the processes which tests start are emulated too.
launcher() {
    wrap qemu-aarch64 -cpu neoverse-n1 -L "$root" -E "PYTHONHOME=$root/usr" -E "PYTHONPATH=$work/wheel:$site" \
        -0 "$work/python" "$root/usr/bin/python3.11"
}

root=$cache/root
once "$root" fetch_arm_python
platform=(--platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64)
# Cython runs here. Debian's pyconfig.h includes the one for the processor from /usr/include.
CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
    CPPFLAGS="-I$root/usr/include/python3.11 -idirafter $root/usr/include" \
    SETUPTOOLS_EXT_SUFFIX=.cpython-311-aarch64-linux-gnu.so _PYTHON_HOST_PLATFORM=linux-aarch64 build_wheel
