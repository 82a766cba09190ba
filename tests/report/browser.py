"""The clicks that the tests of the page share."""

from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.wait import WebDriverWait


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(path.as_uri())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def text(self, selector):
        return self.all(selector)[0].text

    def errors(self):
        """Also every request that the page's security policy refused."""
        log = self.browser.get_log("browser")
        return [entry["message"] for entry in log if entry["level"] == "SEVERE"]

    def until(self, condition):
        WebDriverWait(self.browser, 30, 0.05).until(lambda _: condition())

    def trials(self):
        """Those in the table, in order."""
        cells = "document.querySelectorAll('#designs td:first-child')"
        return self.browser.execute_script(f"return [...{cells}].map(cell => +cell.textContent)")

    def click_at(self, x, y, plot="front"):
        """With the mouse, at these values of the plot's axes."""
        left, top = self.browser.execute_script(
            """const [id, x, y] = arguments, plot = document.getElementById(id);
            plot.scrollIntoView({block: "center"});
            const {xaxis: h, yaxis: v} = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.left + h._offset + h.d2p(x), box.top + v._offset + v.d2p(y)]""",
            plot,
            float(x),
            float(y),
        )
        actions = ActionBuilder(self.browser, duration=0)
        actions.pointer_action.move_to_location(round(left), round(top)).pause(0.4).click()
        actions.perform()
