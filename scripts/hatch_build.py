"""Makes an editable install offer the wheel's three packages, and nothing else of the checkout.

With the checkout itself on the import path, our `experiments` would hide a user's own folder.
"""

import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_FOLDERS = {"baselines": "baselines", "tkus": "tkus", "tkus_experiments": "experiments"}
_REDIRECT = '''"""An editable install: the package in the checkout takes the place of this one."""
import sys
from importlib.util import module_from_spec, spec_from_file_location

spec = spec_from_file_location(__name__, {path!r})
sys.modules[__name__] = package = module_from_spec(spec)
spec.loader.exec_module(package)
'''


class EditableInstall(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            return
        self._scratch = tempfile.TemporaryDirectory()  # It lasts as long as the hook.
        for package, folder in _FOLDERS.items():
            redirect = Path(self._scratch.name, f"{package}.py")
            source = _REDIRECT.format(path=str(Path(self.root, folder, "__init__.py")))
            redirect.write_text(source, "utf-8")
            build_data["force_include_editable"][str(redirect)] = f"{package}/__init__.py"
