import io
import zipfile
from pathlib import Path

FILES = Path(__file__).parent / "files"  # one made-up workbook, as LibreOffice saves it in each format


def repacked(data, part, change):
    """A zipped workbook with one of its parts changed."""
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return output.getvalue()


def causes(table):
    return [str(fault) for fault in table.faults]
