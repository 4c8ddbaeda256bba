from contextlib import closing, contextmanager

from playwright.sync_api import expect

from tests.browser.steps import LONG, agree_if_asked, click, heading
from tests.servers import MANAGE, Inside, Process

PASSWORD = "a long way to the shop"


@contextmanager
def someone(browser, link, name):
    """Follows a link that makes a login, in a browser of their own."""
    with closing(browser.new_context()) as context:
        page = context.new_page()
        page.goto(link)
        page.get_by_label("Username").fill(name)
        for field in ("password1", "password2"):
            page.locator(f"[name={field}]").fill(PASSWORD)
        click(page, "Create the login")
        yield page


def invite(owner, url, role, site):
    owner.goto(f"{url}/admin/studies/membership/add/")
    owner.locator("[name=name]").fill(role)
    owner.locator(f"[name=role][value={role}]").check()
    owner.get_by_label(site).check()
    click(owner, "Invite")
    return owner.locator("#link").text_content()


def set_up_two_sites(owner):
    owner.locator("[name=name]").fill("Switch study")
    for number, site in enumerate(("North", "South")):
        owner.locator(f"[name=site_set-{number}-name]").press_sequentially(site)
    owner.locator("[name=_save]").click()
    owner.get_by_role("row", name="North").get_by_role("link", name="One person").click()
    owner.locator("[name=code]").fill("P001")
    owner.locator("[name=_save]").click()
    expect(owner.get_by_role("link", name="Withdraw this participant")).to_be_visible()
    return owner.url


def run_at_station(station, inside):
    station.get_by_label("Your name").fill("Morning shift")
    click(station, "Continue")
    station.get_by_label("Participant code").fill("P001")
    click(station, "Start the session")
    expect(station.get_by_role("button", name="I agree")).to_be_visible()
    inside.call("simulate", {"link": station.url})
    agree_if_asked(station)
    for button in ("Get started", "A simulated person", "Start the tasks"):
        click(station, button)
    expect(heading(station, "Your switch is ready")).to_be_visible(timeout=LONG)
    link = station.url
    station.get_by_role("link", name="Next participant").click()
    expect(station.get_by_label("Participant code")).to_have_value("")
    assert station.goto(link).status == 404


def test_from_an_empty_installation_to_a_withdrawal(browser, page, tmp_path, console):
    console.expect("status of 404 .*(/s/|/change/$)")
    server = Process([*MANAGE, "serve", "--port", 0], tmp_path)
    with closing(Inside(tmp_path / "data-folder")) as inside, server:
        first, url = server.expect(r"((http://[^/]+)/account/first/\S+)").groups()
        with someone(browser, first, "lead") as owner:
            participant = set_up_two_sites(owner)
            with someone(browser, invite(owner, url, "station", "North"), "lab") as station:
                run_at_station(station, inside)
            owner.goto(participant)
            result = owner.get_by_role("row", name="Calibrated").get_by_role("link")
            session = url + result.get_attribute("href")

            with someone(browser, invite(owner, url, "coordinator", "South"), "south") as other:
                assert [other.goto(each).status for each in (participant, session)] == [404, 404]
                for listing in ("calibration/session", "studies/subject"):
                    assert "P001" not in other.goto(f"{url}/admin/{listing}/").text()

            owner.goto(participant)
            click(owner, "Personal link and card")
            page.goto(owner.get_by_text(f"{url}/p/").text_content().strip())
            page.get_by_role("link", name="Withdraw").click()
            page.get_by_role("checkbox").check()
            click(page, "Withdraw and erase")
            expect(heading(page, "You have withdrawn")).to_be_visible()
            assert owner.goto(session).status == 404
            assert inside.call("stored_chunks", {}) == 0
            trail = owner.goto(f"{url}/admin/studies/auditentry/").text()
            assert all(word in trail for word in ("Morning shift", "withdrawal"))
    assert "Traceback" not in server.output
