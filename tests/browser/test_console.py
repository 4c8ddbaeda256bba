import pytest


def test_an_error_in_any_context_fails_a_test_unless_it_was_expected(browser, console):
    for page in (browser.new_page(), browser.new_context().new_page()):
        with page.expect_event("pageerror"):
            page.set_content("<script>console.error('logged'); throw Error('thrown')</script>")
        page.context.close()
        assert len(console.errors) == 2
        console.expect("thrown")
        with pytest.raises(AssertionError, match="logged"):
            console.check()
