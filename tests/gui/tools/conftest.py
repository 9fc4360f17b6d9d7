import pytest


@pytest.fixture
def press(until):
    """Press one of a tool's buttons, by default the main one, and wait for the work."""

    def click(tool, name=None):
        made = tool.buttons[name] if name else tool.go
        assert made.isEnabled()
        made.click()
        until(lambda: not tool.busy)
        return tool.document.toPlainText()

    return click


@pytest.fixture
def show(window):
    def tool(name, *files):
        window.show_page("tools")
        return window.tools.show_tool(name, files)

    return tool
