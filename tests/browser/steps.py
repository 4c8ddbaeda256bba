"""What people do on the pages."""

from playwright.sync_api import expect

from tests.conftest import ROOT

AXE = ROOT / "frontend" / "node_modules" / "axe-core" / "axe.min.js"
# Describing all that passes would take longer than the checks themselves.
VIOLATIONS = "axe.run({ resultTypes: ['violations'] }).then((found) => found.violations)"
LONG = 180_000


def simulated_person(kind="unmistakable", speed=200):
    return {"source": "simulator", "kind": kind, "person": 0, "speed": speed}


def click(page, name):
    page.get_by_role("button", name=name).click()


def heading(page, name):
    return page.get_by_role("heading", name=name, level=1)


def agree_if_asked(page):
    agree = page.get_by_role("button", name="I agree")
    expect(page.get_by_role("heading", level=1)).to_be_visible()
    if agree.is_visible():
        agree.click()


def choose_source(page, link, source):
    page.goto(link)
    agree_if_asked(page)
    click(page, "Get started")
    click(page, source)


def watch_stand_in(page, link, source="A simulated person"):
    choose_source(page, link, source)
    click(page, "Start the tasks")


def follow_tasks(page, until):
    """Says "ready" whenever asked, until the locator shows."""
    ready = page.get_by_role("button", name="m ready")
    while True:
        expect(ready.or_(until).first).to_be_visible(timeout=LONG)
        if until.is_visible():
            return
        ready.click()


def log_in(page, server, username="demo", password=None):
    page.goto(f"{server.url}/admin/")
    page.get_by_label("Username").fill(username)
    page.locator("[name=password]").fill(password or server.password)
    click(page, "Log in")


def assert_accessible(page):
    """No serious axe finding and no sideways scrolling, light on a desktop and dark on a phone."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text())
    for scheme, width in (("dark", 360), ("light", 1280)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 720})
        found = page.evaluate(VIOLATIONS)
        serious = [v for v in found if v["impact"] in ("serious", "critical")]
        assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def choose_model(page, model):
    page.locator(f"[name=model][value={model}]").check()


def start_bridge(page, server, *source):
    """Runs the command that the page shows."""
    choose_model(page, "mindset")
    if not page.locator("#bridge-command").is_visible():
        page.locator("#bridge summary").click()
    command = page.locator("#bridge-command")
    expect(command).to_contain_text("--code")
    words = command.text_content().split()
    return server.bridge(*source, *words[words.index("--server") :])
