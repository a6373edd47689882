"""A report's contents, caught before they are rendered, which takes most of its time."""

import csv
import io
import warnings
from unittest import mock

import analysis
from analysis.drawing.page import Listing, Sketch
from analysis.drawing.style import figure_style
from analysis.reporting import writing
from sweep import StudyWarning


class Caught:
    def __init__(self, *arguments, **options):
        with (
            mock.patch.object(writing, "write_page") as write,
            mock.patch.object(writing, "explore_html", return_value=b""),
            warnings.catch_warnings(action="ignore", category=StudyWarning),
        ):
            analysis.write_report(*arguments, **options)
        self.folder, self.page, _ = write.call_args.args
        parts = [part for section in self.page.sections for part in section.parts]
        self.sketches = {part.name: part for part in parts if isinstance(part, Sketch)}
        self.listings = [part for part in parts if isinstance(part, Listing)]
        self.notices = self.page.notices
        self.answers = "\n".join(text for told in self.page.answers.values() for text in told)

    def figure(self, name):
        with figure_style():
            return self.sketches[name].draw()

    def rows(self, name):
        return list(csv.DictReader(io.StringIO(self.page.sheets[name].decode("utf-8-sig"))))


def line(axes, label):
    """The points of the curve with this label, without its breaks."""
    points = next(found for found in axes.lines if found.get_label() == label).get_xydata()
    return points[points[:, 0] == points[:, 0]]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]
