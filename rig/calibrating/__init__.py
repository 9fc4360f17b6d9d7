"""From files and options to calibrations. Nothing is stored until `calibration.save` is called."""

from rig.calibrating.camera import camera_from_pictures, camera_from_points, parse_target
from rig.calibrating.folder import calibration_folder, in_force
from rig.calibrating.frame import frame_fits
from rig.calibrating.overview import folder_overview, recording_overview
from rig.calibrating.references import channel_fit, emissivity_fit
from rig.calibrating.signals import SignalColumns
from rig.calibrating.summary import as_json, describe, describe_residuals
from rig.calibrating.tare import read_at_rest

__all__ = [
    "SignalColumns",
    "as_json",
    "calibration_folder",
    "camera_from_pictures",
    "camera_from_points",
    "channel_fit",
    "describe",
    "describe_residuals",
    "emissivity_fit",
    "folder_overview",
    "frame_fits",
    "in_force",
    "parse_target",
    "read_at_rest",
    "recording_overview",
]
