import pkgutil
import tomllib
from pathlib import Path


def test_the_entry_point_leads_pyinstaller_to_the_hook():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    (folder,) = pkgutil.resolve_name(project["entry-points"]["pyinstaller40"]["hook-dirs"])()
    assert (Path(folder) / "hook-quantail.py").is_file()
