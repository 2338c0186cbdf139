"""Tells PyInstaller what it cannot see, since quantail imports most modules at their first use."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

# These are the templates, the example books, and the stub that lists the public names.
datas = collect_data_files("quantail")
hiddenimports = collect_submodules("quantail", lambda name: "._pyinstaller" not in name)
# matplotlib imports a backend by name when a figure is saved in its format.
hiddenimports += [f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg")]
