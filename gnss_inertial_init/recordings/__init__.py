"""Recordings in any format, each giving the same stream of measurements."""

from .common.made_fixes import MadeFixes
from .common.recording import Recording, Reference
from .common.stream import cut
from .csv.writer import write_csv_folder
from .formats import open_recording

__all__ = ["MadeFixes", "Recording", "Reference", "cut", "open_recording", "write_csv_folder"]
