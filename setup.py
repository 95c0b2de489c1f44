"""Compiles the kernels. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("rmpsd", "_kernels")


class BuildKernels(build_ext):
    def build_extension(self, extension: Extension) -> None:
        if self.compiler.compiler_type != "msvc":
            # A fused multiply-add would break ties differently from the twins.
            extension.extra_compile_args = ["-O3", "-g0", "-ffp-contract=off"]
        super().build_extension(extension)


extensions = cythonize(
    [
        Extension(
            f"rmpsd._kernels.{source.stem}",
            [source.as_posix()],
            include_dirs=[KERNELS.as_posix()],
            depends=[header.as_posix() for header in KERNELS.glob("*.h")],
        )
        for source in sorted(KERNELS.glob("*.pyx"))
    ],
    build_dir="build/cython",
    compiler_directives={
        "language_level": 3,
        "boundscheck": False,
        "wraparound": False,
        "initializedcheck": False,
        "cdivision": True,
        "auto_pickle": False,
        "freethreading_compatible": True,
    },
)
for extension in extensions:
    extension.optional = os.environ.get("RMPSD_REQUIRE_C") != "1"

setup(ext_modules=extensions, cmdclass={"build_ext": BuildKernels})
