"""One engine per rig."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from filelock import FileLock, Timeout

from rig.errors import InputError
from rig.home import home_folder
from rig.plan import RigFile
from rig.plan.rig_file import ADDRESS_KEYS


def _addresses(settings: Mapping[str, object], role: str) -> Iterator[str]:
    """Give one for each of the role's tables that locates an instrument."""
    for table in {key.rpartition(".")[0] for key in settings if key.startswith(f"{role}.")}:
        values = (settings.get(f"{table}.{key}") for key in ADDRESS_KEYS)
        if parts := [str(value) for value in values if value is not None]:
            yield " ".join(parts)


def _claims(rig: RigFile) -> set[str]:
    """Name what the rig uses. An unnamed simulated rig claims nothing: each run has its own."""
    claims = {f"the rig '{rig.name}'"} if rig.name else set()
    for role, choice in rig.devices.items():
        if not choice.simulated:
            addresses = [*_addresses(rig.device_settings, role)]
            claims |= {f"the {role} ({address})" for address in addresses or [choice.driver]}
    return claims


@contextmanager
def claim_rig(rig: RigFile) -> Iterator[None]:
    """Hold the rig's locks. The system frees them when the process dies."""
    with ExitStack() as held:
        for claim in sorted(_claims(rig)):
            name = hashlib.sha256(claim.casefold().encode()).hexdigest()[:24]
            try:
                held.enter_context(FileLock(home_folder("locks") / f"{name}.lock", timeout=0))
            except Timeout:
                raise InputError(
                    f"Another engine is using {claim}. Stop that test first; "
                    "'fatigue-rig attach' shows it. A series holds its rig until disconnected."
                ) from None
        yield
