"""axe-core on a page as it stands in the middle of a test."""

from axe_playwright_python.base import AXE_SCRIPT

from tests.console.test_accessibility import FINDINGS


async def assert_accessible(tab):
    """In both themes, and within a phone's width."""
    await tab.set_viewport_size({"width": 360, "height": 740})
    assert await tab.evaluate("document.documentElement.scrollWidth") == 360
    await tab.set_viewport_size({"width": 1280, "height": 720})
    await tab.evaluate(AXE_SCRIPT)
    assert await tab.evaluate(FINDINGS) == []
