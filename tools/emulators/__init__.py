"""Stand-ins for real devices, to try a configuration or a driver without hardware.

Each follows its vendor's description, and shares no code with the decoders in daq_monitor.sources.
"""

from daq_monitor.base.errors import import_extra


def emulate(settings, **options):
    """A plugged-in emulator of this source. Its own `settings` lead to it, not to the hardware."""
    purpose = f"Emulating a source of type '{settings.type}'"
    module = import_extra(f"{__name__}.{settings.type}", settings.type, purpose)
    emulator = getattr(module, f"{settings.type.capitalize()}Emulator")(settings, **options)
    emulator.plug()
    return emulator
