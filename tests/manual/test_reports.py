"""Each report leads with its verdict and a picture, and only then has tables."""

import re
import tempfile
import unittest
from pathlib import Path

from manual import ROOT, shell

# A run, and the start of the title of its first picture.
RUNS = [
    ("corner-extract two-devices/job.yaml", "Each PCM"),
    ("pcm-sim two-devices/job.yaml", "Nominal values"),
    ("pcm-sim two-devices/job.yaml --sensitivity", "Change of each PCM"),
    ("pcm-sim two-devices/job.yaml --monte-carlo 20", "n_vt"),
    ("pcm-sim qa/job.yaml --qa", "Faults by model"),
    ("bpv-solve pdk/job.yaml", "n_vt"),
    ("model-compile thesis/job.yaml", "Drain current"),
    ("device-sens diode/job.yaml", "Change for 1%"),
]


def report_of(run: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        shell(f"{run} -j 1 -o {folder}", ROOT / "examples")
        return (Path(folder) / "report.html").read_text("utf-8")


def picture_titles(report: str) -> list[str]:
    return re.findall(r'aria-label="([^"]*)"', report)


class Reports(unittest.TestCase):
    def test_the_verdict_and_a_picture_come_before_the_tables(self) -> None:
        for run, title in RUNS:
            with self.subTest(run=run):
                report = report_of(run)
                self.assertLess(report.index('class="badge'), report.index("<svg"))
                self.assertLess(report.index("<svg"), report.index("<table"))
                self.assertRegex(picture_titles(report)[0], f"^{title}")

    def test_plots_of_the_check_grid_are_named_by_their_axes(self) -> None:
        titles = picture_titles(report_of("corner-extract two-devices/job.yaml"))
        self.assertEqual(titles[1:4], ["Against length", "Against width", "Against temperature"])

    def test_trial_steps_are_not_passed_off_as_sigmas(self) -> None:
        caution = "not those of the process"
        self.assertIn(caution, report_of("pcm-sim pdk/job.yaml --sensitivity"))
        self.assertNotIn(caution, report_of("pcm-sim two-devices/job.yaml --sensitivity"))


if __name__ == "__main__":
    unittest.main()
