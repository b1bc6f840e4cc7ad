"""Recordings in any format, each giving the same stream of measurements."""

from .csv_writer import write_csv_folder
from .formats import open_recording
from .made_fixes import MadeFixes
from .recording import Recording, Reference
from .stream import cut

__all__ = ["MadeFixes", "Recording", "Reference", "cut", "open_recording", "write_csv_folder"]
