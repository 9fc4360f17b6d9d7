"""Makers' packages, which are installed only where their instruments are."""

import sys

from drivers.contracts import DeviceError


def missing_package(package: str, error: Exception, besides: str = "") -> DeviceError:
    # The pip on the user's path is seldom that of our own environment.
    return DeviceError(
        f"This instrument needs the package {package}, which cannot be loaded ({error}). "
        f"Install it{f', and {besides}' if besides else ''}: "
        f'"{sys.executable}" -m pip install {package}'
    )
