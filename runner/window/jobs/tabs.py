"""The window's tabs: the diagram, and a page for each job that was opened."""

from __future__ import annotations

from PySide6.QtWidgets import QTabBar, QTabWidget, QWidget

from ..asking import ask
from ..documents import Documents
from ..editor.editing import Editing
from .forms import FORMS
from .page import JobPage


class Tabs(QTabWidget):
    """The bar is hidden until a job is opened. ``pages`` are by their titles."""

    def __init__(self, diagram: QWidget, editing: Editing, documents: Documents) -> None:
        super().__init__(documentMode=True, tabsClosable=True, tabBarAutoHide=True)
        self._editing, self._documents = editing, documents
        self.pages: dict[str, JobPage] = {}
        self.addTab(diagram, "Diagram")
        for side in (QTabBar.ButtonPosition.LeftSide, QTabBar.ButtonPosition.RightSide):
            self.tabBar().setTabButton(0, side, None)
        self.tabCloseRequested.connect(self._close)
        documents.opened.connect(lambda: self.setCurrentIndex(0))
        documents.cell_changed.connect(self._leave_fit)

    def open(self, title: str) -> JobPage:
        if title not in self.pages:
            self.pages[title] = JobPage(FORMS[title], self._editing, self._documents)
            self.addTab(self.pages[title], title)
        self.setCurrentWidget(self.pages[title])
        return self.pages[title]

    def refresh(self) -> None:
        for title, page in self.pages.items():
            page.refresh()
            text = f"{title} ({page.job.state})" if page.job else title
            if text != self.tabText(index := self.indexOf(page)):
                self.setTabText(index, text)

    def may_end(self, *titles: str) -> bool:
        """Whether none of these jobs, by default all, is running, or the user lets them be cancelled."""
        running = [title for title in titles or self.pages if self.pages[title].is_running]
        question = f"Still running: {', '.join(running)}. Cancelling changes no file."
        return not running or ask(self, question, "Cancel the job", "Let it run") == "Cancel the job"

    def end(self, *titles: str) -> None:
        for job in filter(None, (self.pages[title].job for title in titles or self.pages)):
            job.cancel()
            job.wait(10)

    def _leave_fit(self) -> None:
        if isinstance(page := self.currentWidget(), JobPage) and page.form.needs == "nothing":
            self.setCurrentIndex(0)

    def _close(self, index: int) -> None:
        title = next(title for title, page in self.pages.items() if page is self.widget(index))
        if self.may_end(title):
            self.end(title)
            self.removeTab(index)
            self.pages.pop(title).deleteLater()
