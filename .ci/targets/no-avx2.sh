# shellcheck shell=bash disable=SC2154
debian qemu-user

# With -0, sys.executable is the wrapper, so that the processes which tests start are emulated too.
launcher() {
    wrap qemu-x86_64 -cpu Nehalem -E "PYTHONPATH=$work/wheel:$site" \
        -0 "$work/python" "$(python3 -c "import os, sys; print(os.path.realpath(sys.executable))")"
}

build_wheel
