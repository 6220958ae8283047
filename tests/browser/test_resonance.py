from playwright.sync_api import expect


def test_an_engineer_follows_a_resonance_alert_to_its_cause_and_to_a_filter_that_cures_it(visit):
    page = visit("engineer")
    page.goto("/alerts/?kind=resonance&q=WRK-1")
    page.locator("tbody a[href^='/alerts/']").first.click()
    page.locator("main a[href$='/resonance/']").click()
    expect(page.get_by_text("The network resonates near order 7")).to_be_visible()
    page.get_by_role("link", name="Find the cause in the network model").click()
    expect(
        page.get_by_text("centres on bus Sawmill; 10 % more capacitance in SAW bank").first
    ).to_be_visible()
    page.get_by_role("link", name="Find a filter for bus Sawmill").click()
    expect(page.get_by_label("SAW bank")).to_be_checked()
    page.get_by_role("button", name="Run").click()
    page.get_by_role("link", name="Save this design as a scenario").click()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("The limits are not met in: As modelled.")).to_be_visible()
    page.get_by_role("link", name="Scan, modes and flow").click()
    page.get_by_role("link", name="Harmonic flow").click()
    page.get_by_label("Scenario").select_option("with filter")
    expect(page.get_by_text("The model meets EN 50160")).to_be_visible()
