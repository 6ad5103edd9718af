"""A study to start from, for someone who has a rock hazard table and a soil profile."""

from pathlib import Path

from xseis.core.datasets import read_dataset
from xseis.core.errors import InputError
from xseis.core.files import FilePath

_SAMPLES = Path(__file__).with_name("samples")


def write_template(folder: FilePath) -> list[Path]:
    """Write a commented study with a sample hazard table and profile, and return their paths.

    The folder is made if need be. If it has any of the three files already, nothing is written.
    """
    folder = Path(folder)
    if folder.is_file() or folder.suffix.lower() == ".toml":
        raise InputError("is not a folder; name the folder that is to hold study.toml", folder)
    contents = {
        folder / "study.toml": (_SAMPLES / "study.toml").read_text(encoding="utf-8"),
        folder / "rock_hazard.csv": _rock_hazard(),
        folder / "profile.csv": (_SAMPLES / "profile.csv").read_text(encoding="utf-8"),
    }
    for path in contents:
        if path.exists() or path.is_symlink():
            raise InputError("exists already, so nothing was written; name another folder", path)
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in contents.items():
            with path.open("x", encoding="utf-8") as stream:
                written.append(path)
                stream.write(text)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(f"cannot be written ({error.strerror}); name another", folder) from None
    return written


def _rock_hazard() -> str:
    table = read_dataset("pseg/table_2.5.2-22_hazard_curves.csv")
    mean = table[["frequency_hz", "sa_g", "aef_mean"]].rename(columns={"aef_mean": "aef"})
    title = "# SAMPLE: mean rock hazard of the PSEG site (SSAR Table 2.5.2-22). Replace it.\n"
    return title + mean.to_csv(index=False, lineterminator="\n", float_format="%g")
