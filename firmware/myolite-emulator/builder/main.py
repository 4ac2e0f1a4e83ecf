"""Builds for QEMU's mps2-an386 with the system's Arm compiler."""

import os
import shutil
import sys
from pathlib import Path

from SCons.Script import AlwaysBuild, Default, DefaultEnvironment

env = DefaultEnvironment()

MODEL_DIR = Path(env.subst("$PROJECT_SRC_DIR"), "model")
CPU = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=softfp", "-mfpu=fpv4-sp-d16"]


def stop(cause, cure):
    sys.stderr.write(f"error: {cause}\n{cure}\n")
    env.Exit(1)


if not (MODEL_DIR / "model.h").is_file():
    stop("src/model/ has not been generated.", "Run: make train quantize, or myolite export")
if not shutil.which("arm-none-eabi-gcc"):
    stop("arm-none-eabi-gcc was not found.", "'myolite doctor' says how to get it.")

env.Replace(
    AR="arm-none-eabi-ar",
    AS="arm-none-eabi-as",
    CC="arm-none-eabi-gcc",
    CXX="arm-none-eabi-g++",
    LINK="arm-none-eabi-gcc",  # so that no C++ library need be installed
    RANLIB="arm-none-eabi-ranlib",
    PROGNAME="firmware",
    PROGSUFFIX=".elf",
    LDSCRIPT_PATH="link.ld",
)
env.Append(
    CCFLAGS=[*CPU, "-O2", "-ffunction-sections", "-fdata-sections"],
    CFLAGS=["-std=c99"],
    CXXFLAGS=["-std=gnu++11", "-fno-exceptions", "-fno-rtti", "-fno-threadsafe-statics"],
    LINKFLAGS=[*CPU, "-nostartfiles", "--specs=nano.specs", "--specs=nosys.specs"],
    LIBPATH=[os.path.join("$PROJECT_SRC_DIR", "boards", "emulator")],
    LIBS=["m"],
)
env.Append(LINKFLAGS=["-Wl,--gc-sections"])
# The linker looks for a script only in the folders that it has been given so far.
env.Replace(LINKCOM="$LINK -o $TARGET $_LIBDIRFLAGS $LINKFLAGS $SOURCES $_LIBFLAGS")

program = env.BuildProgram()
size = env.Alias("size", program, env.VerboseAction("arm-none-eabi-size $SOURCE", "Size:"))
AlwaysBuild(size)
env.Alias("upload", program)  # platform.py then starts it
Default([program, size])
