"""Signing a year off in the console, and the yearly report and workbook afterwards."""

import io
from datetime import UTC, date, datetime

from openpyxl import load_workbook

from gbe.faults.entering import add_fault
from gbe.tracking.recomputing import recompute
from tests.support.register import add_aid

YEAR = datetime.now(UTC).year - 1
SIGN, REPORT = f"/availability/sign-off?year={YEAR}", f"/availability/year?year={YEAR}"
ODD_TEXT = "=1+1 <b>late</b>"


async def test_a_year_is_signed_and_its_report_then_shows_what_has_changed(database, db, console, client_of):
    await add_aid(db, "1", light="always", racon=True, category=1, logged_since=date(YEAR, 12, 22))
    await add_aid(db, "2")
    await recompute(database)
    operator, reader = await client_of(console, "otto"), await client_of(console, "rita")
    assert "not signed off" in (await reader.get(REPORT)).text
    assert "is not over" in (await operator.get(f"/availability/sign-off?year={YEAR + 1}")).text
    page = await operator.get(SIGN)
    assert "Aids with no figure: 1" in page.text
    form = {name: page.field(name) for name in ("year", "fingerprint", "replaces")} | {"comment": ODD_TEXT}
    assert (await reader.post(SIGN, "sign", **form)).status == 403
    assert f"{YEAR} was signed by otto" in (await operator.post(SIGN, "sign", **form)).text
    twice = await operator.post(SIGN, "sign", **form)
    assert twice.status == 422 and "already signed by otto" in twice.text

    await add_fault(db, "1", "racon", ODD_TEXT, began=f"{YEAR}-12-23", ended=f"{YEAR}-12-25")
    await recompute(database)
    report = await reader.get(REPORT + "&aids=short")
    assert "1, Racon moved 100.00 100.00 ✓ met 80.00 80.00 ✕ missed" in report.text
    assert "Category 1 Racon 80.00" in report.text and "<b>late" not in report.html
    assert f"{YEAR}-12-23 to {YEAR}-12-24 fault fault 1 added" in report.text

    book = load_workbook(io.BytesIO((await reader.get(REPORT + "&format=xlsx")).body))
    rows = {sheet.title: list(sheet.values) for sheet in book}
    assert ("1, Racon", "yes", 1, 0.8) in [row[:4] for row in rows["Signed"]]
    assert ("Category 1", str(YEAR), "Racon", 0.8) in [row[:4] for row in rows["Functions"]]
    assert ("Racon", 0.8) in [row[4:6] for row in rows["Functions of aids"]]
    assert (rows["Changes"][-1][-1], rows["Concerns"][-1][:2]) == (ODD_TEXT, ("no figure", "2"))

    assert "Withdrawn by otto" in (await operator.post(SIGN, "withdraw", id="1", comment="Too early")).text
    assert "not signed off" in (await reader.get(REPORT)).text
