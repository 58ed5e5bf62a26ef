"""The console's pages. Each module here exports `page`, and is found by itself."""

import importlib
import pkgutil

from gbe.console.frame.page import Page


def find_pages() -> list[Page]:
    modules = pkgutil.iter_modules(__path__, f"{__name__}.")
    found: list[Page] = [importlib.import_module(module.name).page for module in modules]
    return sorted(found, key=lambda page: page.place or 0)
