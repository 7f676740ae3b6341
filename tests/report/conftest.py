import shutil

import pytest

import expert
from expert.report.page import report_html
from tests.support.networks import CASES


@pytest.fixture(scope="session")
def teaching_plan():
    return expert.restore(expert.load_case(CASES / "teaching.json"))


@pytest.fixture(scope="session")
def teaching_html(teaching_plan):
    return report_html(teaching_plan)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A page that fails its test if a script fails, a dialog opens or anything is fetched."""
    page, trouble = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True), []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
    yield page
    page.close()
    assert trouble == []
