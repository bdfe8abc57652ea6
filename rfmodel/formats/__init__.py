"""The files that hold measurements: one file or folder a format, with its reader and its writer."""

from rfmodel.formats.dispatch import convert_to, format_as, format_file, format_of, holds_noise, read_file
from rfmodel.formats.file_names import bias_from_name, find_files
from rfmodel.formats.scikit_rf import from_network, to_network
from rfmodel.formats.text import read_text

__all__ = [
    "bias_from_name",
    "convert_to",
    "find_files",
    "format_as",
    "format_file",
    "format_of",
    "from_network",
    "holds_noise",
    "read_file",
    "read_text",
    "to_network",
]
