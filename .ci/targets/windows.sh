# shellcheck shell=bash disable=SC2030,SC2031,SC2034,SC2154
# This shows the 32-bit long, the paths, the locks on open files and the missing POSIX calls. It does not show MSVC.
debian wine wine64 gcc-mingw-w64-x86-64-win32
compiler=x86_64-w64-mingw32-gcc
# NumPy needs crealf, which only Microsoft's C runtime has. Without mscoree and mshtml, wine asks for no download.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml=" WINEDEBUG=-all WINEPREFIX=$cache/wine LC_ALL=C.UTF-8

make_wine_prefix() (
    export WINEPREFIX=$1
    wineboot -i && wine winecfg -v win10 && wineserver -w
    # Rust's standard library, and so calamine, needs a function that wine 8 lacks.
    $compiler -shared -o "$1/drive_c/windows/system32/bcryptprimitives.dll" -x c - -ladvapi32 <<'C'
unsigned char SystemFunction036(void *buffer, unsigned long length);
__declspec(dllexport) int ProcessPrng(void *buffer, unsigned long long length) {
    return SystemFunction036(buffer, (unsigned long)length);
}
C
)

# Python under wine cannot use a terminal or a file of the host as a standard stream.
launcher() {
    wrap env "PYTHONPATH=Z:$work/wheel;Z:$site" "WINEPATH=Z:$work/wheel/bin;Z:$root/Library/bin" \
        bash -o pipefail -c 'wine "$@" </dev/null 2>&1 | tr -d "\r"' - "$root/python.exe"
}

# By pip for Windows, which checks the wheel's tag and makes rmpsd.exe.
install_wheel() {
    ./python -m pip --isolated install -q --no-index --no-deps --no-compile --target wheel rmpsd-*.whl
}

root=$cache/root
once "$root" fetch_windows_python
once "$WINEPREFIX" make_wine_prefix
platform=(--platform win_amd64)
# pip reads markers as on this machine, and so would leave out what only Windows needs.
needed+=(pip colorama tzdata)
mapfile -t -O ${#needed[@]} needed < <(test_requirements)
tests+=(.ci/test_guide.py)
CC=$compiler LDSHARED="$compiler -shared -static-libgcc $root/python311.dll" CPPFLAGS="-DMS_WIN64 -I$root/include" \
    SETUPTOOLS_EXT_SUFFIX=.cp311-win_amd64.pyd _PYTHON_HOST_PLATFORM=win-amd64 build_wheel
