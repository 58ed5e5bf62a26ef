import io
from zipfile import ZipFile

import pytest

from gbe.errors import UserError
from gbe.register.reading import read_register
from gbe.tables.formats.workbook import Workbook

USUAL = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
STRICT = "http://purl.oclc.org/ooxml/spreadsheetml/main"


def by_hand(rows, namespace=USUAL, prologue=""):
    def links(*targets):
        listed = (f'<Relationship Id="{kind}" Type="x/{kind}" Target="{path}"/>' for kind, path in targets)
        return f"<Relationships>{''.join(listed)}</Relationships>"

    parts = {
        "_rels/.rels": links(("officeDocument", "xl/book.xml")),
        "xl/_rels/book.xml.rels": links(
            ("worksheet", "/xl/one.xml"),
            ("chartsheet", "c.xml"),
            ("sharedStrings", "s.xml"),
            ("styles", "f.xml"),
        ),
        "xl/book.xml": f"""<workbook xmlns="{namespace}" xmlns:r="r"><workbookPr date1904="1"/><sheets>
            <sheet name="Chart" r:id="chartsheet"/><sheet name="Aids" r:id="worksheet"/></sheets></workbook>""",
        "xl/s.xml": f"""<sst xmlns="{namespace}"><si><t>two_x000A_lines_x005F_x000A_</t></si>
            <si><r><rPr><b/></rPr><t>Ke</t></r><r><t>ri</t></r><rPh><t>guide</t></rPh></si></sst>""",
        "xl/f.xml": f"""<styleSheet xmlns="{namespace}"><numFmts><numFmt numFmtId="164" formatCode="000.0"/>
            </numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/></cellXfs></styleSheet>""",
        "xl/one.xml": f'{prologue}<worksheet xmlns="{namespace}"><sheetData>{rows}</sheetData></worksheet>',
    }
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content


@pytest.mark.parametrize("namespace", [USUAL, STRICT])
def test_every_way_to_store_a_cell_reads_as_it_shows(namespace):
    rows = """
        <row r="3"><c r="B3" t="s"><v>0</v></c><c t="s"><v>1</v></c><c r="E3" t="b"><v>1</v></c></row>
        <row><c s="1"><v>6.1</v></c><c s="2"><v>1</v></c><c><v>-2.5E-2</v></c><c><f>A1</f></c>
             <c t="str"><f>A1</f><v>saved</v></c><c t="inlineStr"><is><r><t>inline</t></r></is></c></row>"""
    book = Workbook(ZipFile(by_hand(rows, namespace)))
    (sheet,) = book.sheets
    assert list(book.rows(sheet)) == [
        (3, ["", "two\nlines_x000A_", "Keri", "", "yes"]),
        (4, ["006.1", "1904-01-02 00:00:00", "-0.025", "", "saved", "inline"]),
    ]


def test_a_sheet_whose_entities_would_fill_the_memory_is_refused():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(8))
    prologue = f'<!DOCTYPE worksheet [<!ENTITY e0 "aid">{entities}]>'
    content = by_hand('<row><c t="str"><v>&e8;</v></c></row>', prologue=prologue)
    with pytest.raises(UserError, match="not a readable XLSX"):
        read_register(content.getvalue(), "aids.xlsx")
