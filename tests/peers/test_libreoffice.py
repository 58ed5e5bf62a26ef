"""LibreOffice saves the spreadsheets that GBE reads, and opens those that it writes."""

import csv

import pytest

from tests.peers import manual
from tests.peers.debian import run
from tests.support import needs

AIDS = """number,name,latitude,longitude,floating,light,category,logged_since
1A,Jõesuu poi,59.476177,28.030088,yes,always,1,2025-01-01
2B,Kari,59.553707,25.093185,no,always,2,2025-01-01
"""
# A tenth of the year.
FAULTS = "number,kind,began,ended\n1A,unlit,2025-03-01 00:00:00,2025-04-06 12:00:00\n"
# Commas, double quotes and UTF-8.
CSV_OPTIONS = "44,34,76"


def test_spreadsheets_go_both_ways(gbe, tmp_path):
    def save_as(kind, *arguments):
        soffice = [needs.program("soffice"), f"-env:UserInstallation=file://{tmp_path}/profile", "--headless"]
        run(*soffice, "--convert-to", kind, *arguments, cwd=tmp_path)

    save_as(
        "xlsx", f"--infilter=CSV:{CSV_OPTIONS}", gbe.write("aids.csv", AIDS), gbe.write("faults.csv", FAULTS)
    )
    gbe(*manual.arguments("README.md", "gbe register import aids.xlsx"))
    gbe(*manual.arguments("README.md", "gbe fault import faults.xlsx"))

    # The year in the manual's example is replaced by the log's.
    report = manual.arguments("availability.md", "gbe report --period year --from 2026 -o")
    gbe(*(argument.replace("2026", "2025") for argument in report))
    save_as(f"csv:Text - txt - csv (StarCalc):{CSV_OPTIONS}", "2025.xlsx")
    with (tmp_path / "2025.csv").open(encoding="utf-8") as file:
        shown = [row for row in csv.DictReader(file) if row["period_start"] == "2025-01-01" and row["number"]]
    assert [(row["name"], float(row["availability"]), row["verdict"]) for row in shown] == [
        ("Jõesuu poi", pytest.approx(0.9), "missed"),
        ("Kari", 1, "met"),
    ]

    # A download that LibreOffice has saved again changes nothing, and a name never becomes a formula.
    gbe("register", "add", "006", "--name", "=1+1", "--latitude", "-33.5", "--longitude", "151.25")
    gbe("register", "export", "register.xlsx")
    history = gbe.rows("sql", "select * from gbe.register_history order by number")
    for kind in ("ods", "xls", "xlsx"):
        save_as(kind, "--outdir", "saved", "register.xlsx")
        done = gbe.run("register", "import", f"saved/register.{kind}")
        assert done.returncode == 0 and "3 unchanged" in done.stdout + done.stderr, done
        assert gbe.rows("sql", "select * from gbe.register_history order by number") == history
