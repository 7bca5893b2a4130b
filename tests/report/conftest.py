import shutil

import pytest


@pytest.fixture
def open_page():
    """Opens a run's report in Chromium. Any error, and any request but for a local file, fails the test."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser, troubles = playwright.chromium.launch(executable_path=shutil.which("chromium")), []

        def opened(directory, width=1280, **options):
            page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **options)
            page.on("pageerror", troubles.append)
            page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
            page.on("request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or troubles.append(r.url))
            page.goto((directory / "report.html").as_uri())
            if options.get("java_script_enabled", True):
                page.wait_for_selector("#explorer[aria-busy=false]")
            return page

        yield opened
        browser.close()
        assert not troubles
