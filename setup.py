"""Compiles the kernels. Everything else about the package is in pyproject.toml.

RMPSD_REQUIRE_C=1 makes a failed compile an error. RMPSD_SANITIZE=1 adds bounds checks, ASan and UBSan.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("rmpsd", "_kernels")
SANITIZE = os.environ.get("RMPSD_SANITIZE") == "1"
GENERATED = "build/cython-checked" if SANITIZE else "build/cython"
# Holds the one copy of Cython's support code for memoryviews.
SHARED = "rmpsd._kernels._cyutility"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or min(os.cpu_count() or 1, 8)
        self.force = self.force or SANITIZE

    def build_extension(self, extension: Extension) -> None:
        if self.compiler.compiler_type != "msvc":
            # A fused multiply-add would break ties differently from the twins.
            extension.extra_compile_args = ["-O3", "-g0", "-ffp-contract=off"]
            if SANITIZE:
                # Python's own -fwrapv would hide signed overflow.
                extension.extra_compile_args += ["-O1", "-g1", "-fno-wrapv", *SANITIZERS]
                extension.extra_link_args = SANITIZERS
        super().build_extension(extension)


extensions = cythonize(
    [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            include_dirs=[KERNELS.as_posix()],
            depends=[header.as_posix() for header in KERNELS.rglob("*.h")],
        )
        for source in sorted(KERNELS.rglob("*.pyx"))
    ]
    + [Extension(SHARED, [f"{GENERATED}/{SHARED.replace('.', '/')}.c"])],
    shared_utility_qualified_name=SHARED,
    build_dir=GENERATED,
    compiler_directives={
        "language_level": 3,
        "boundscheck": SANITIZE,
        "wraparound": False,
        "initializedcheck": SANITIZE,
        "cdivision": True,
        "auto_pickle": False,
        "binding": False,
        "embedsignature": True,
        "embedsignature.format": "clinic",
        "freethreading_compatible": True,
    },
)
for extension in extensions:
    extension.optional = not SANITIZE and os.environ.get("RMPSD_REQUIRE_C") != "1"

setup(
    ext_modules=extensions,
    cmdclass={"build_ext": BuildKernels},
    # Its own folder, so that no later build takes a sanitized module for up to date.
    options={"build": {"build_base": "build/sanitized"}} if SANITIZE else {},
)
