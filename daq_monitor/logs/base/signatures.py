"""Knows each format by its first bytes, whatever the file is called."""

import re

from daq_monitor.base.errors import InputError

START_BYTES = 256

# How a file begins, the module in `formats` that reads it, and its class there.
_READERS = (
    (rb"TDSm", "tdms", "TdmsLog"),
    (rb"MDF     |UnFinMF ", "mdf", "MdfLog"),
    (rb"PAR1", "parquet", "ParquetLog"),
    (rb"PK\x03\x04", "xlsx", "SheetLog"),
    (rb"FORMAT(\0| {26})", "rpc3", "Rpc3Log"),
    (rb"[\x92-\x94]\x13", "catman", "CatmanLog"),
    (rb"\|CF,\d|\|imc3,", "imc", "ImcLog"),
    (rb"MULTI_STREAM_FILE", "dewesoft", "DewesoftLog"),
    # A column of whole numbers may begin alike, but then goes on with one to a line.
    (rb"\s*    -1 *\r?\n(?!( *-?\d+ *\r?\n){3}) +\d{2,4}b?\s", "uff", "UffLog"),
)
_UNPACK = "Unpack it, or use gzip or zip"
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old or a password-protected workbook. Save it as xlsx or CSV",
    rb"TDSh": "the index of a TDMS file. Give the .tdms file itself",
    rb"BZh[1-9]1AY": f"compressed with bzip2. {_UNPACK}",
    rb"\xfd7zXZ": f"compressed with xz. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with zstd. {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a": f"a 7z or RAR archive. {_UNPACK}",
    rb"%PDF": "a PDF. Give the logger's own file",
    rb'"TOB[123]"': "a Campbell TOB file. Convert it to TOA5 with LoggerNet's CardConvert",
    rb".{8}\x51\xed\xa7\xa0": "an HBM SIE file. Export it as CSV or RPC3 from InField or catman",
    rb".{5}UniversalDataBinFile": "a Gantner UDBF file. Export it as CSV from GI.bench",
    rb"MATLAB \d": "a MATLAB file. Export it with writematrix, or feed its arrays from Python",
    rb"\x89HDF": "an HDF5 file. Export it as CSV, or feed its arrays from Python",
    rb"RIFF.{4}WAVE": "a WAV file, which holds no calibration. Export it as CSV",
    rb"SQLite format 3": "an SQLite database. Export the table as CSV",
    rb"DIAEXTENDED": "the header of a DIAdem data set. Save it as TDMS from DIAdem",
    rb"\s*<(\?xml|!DOCTYPE|html)": "XML or HTML. Export the table as CSV",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON. Export it as CSV, or send it to an `mqtt` source",
}


def reader_of(start: bytes) -> tuple[str, str] | None:
    """Return the module and the class that read a file which begins so, or None for text."""
    return next((reader[1:] for reader in _READERS if re.match(reader[0], start)), None)


def refuse_known(start: bytes) -> None:
    """Raise InputError if text that is about to be read as a table is of another format."""
    start = start[:START_BYTES]
    for pattern, reason in _REFUSED.items():
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"it is {reason}")
    if reader := reader_of(start):
        raise InputError(f"it is a {reader[0]} file, which cannot be piped or gzipped. Unpack it")
