"""The register, times out of service, leading lines and imports."""

from tests.console.changing_routes import Call, Form
from tests.support.register import add_aid

WHY = {"comment": "By the chart"}
NEW = {"latitude": "59", "longitude": "24", "district": "South"}
ENTRY = (
    """select 1 from gbe.enter_aids(jsonb_build_array(jsonb_build_object('number', $1::text, 'category', 2)),
                                  at => now() - interval '1 day', expect => 'existing')""",
    "select id from gbe_store.aton_entry where aton_id = gbe_store.aton_id($1)",
)
LIFTED = (
    "select gbe.discontinue($1, 'Works')",
    "select id from gbe_store.out_of_service where aton_id = gbe_store.aton_id($1)",
)
WINTER = {"kind": "seasonal", "began": "2090-11-15", "ended": "2091-04-20"} | WHY
SERVICE = "/aid/service?number={number}"
MEMBERS = {"members": "{number}\n{number} rear"}


async def rear_light(db, number):
    await add_aid(db, f"{number} rear", district="South", light="always")


async def line(db, number):
    await rear_light(db, number)
    await db.execute("select gbe.add_leading_line($1, $2)", f"L{number}", [number, f"{number} rear"])


async def register_import(db, number):
    async with db.transaction():
        import_id = await db.fetchval("select gbe_store.begin_import('register', 'aids.csv', '')")
        await db.execute(
            "select gbe.import_aids(jsonb_build_array(jsonb_build_object('number', $1::text, 'name', 'New')))",
            number,
        )
        await db.execute("select gbe_store.finish_import(0, 1, 0, 0)")
    return import_id


CASES = [
    Form("/register/add", "save", {"number": "{number} new"} | NEW),
    Form("/aid/entry?number={number}", "save", {"name": "Outer"}),
    Form("/aid/entry?number={number}&entry={id}", "correct", {"category": "3"} | WHY, given=ENTRY),
    Form("/aid/entry?number={number}&entry={id}", "withdraw", WHY, given=ENTRY),
    Form("/register/upload", "upload", file="number,name\n{number},Outer\n"),
    Form("/imports", "undo", {"id": "{id}"} | WHY, given=register_import),
    Call("POST", "/register", {"number": "{number} new", "columns": NEW}),
    Call("PATCH", "/register/{number}", {"columns": {"name": "Outer"}, "at": "2090-01-01"}),
    Call("POST", "/register/{number}/retire"),
    Call("PATCH", "/register/{number}/history/{id}", {"columns": {"category": 3}} | WHY, given=ENTRY),
    Call("POST", "/register/{number}/history/{id}/withdraw", WHY, given=ENTRY),
    Form(SERVICE, "discontinue", WHY),
    Form(SERVICE, "re-establish", WHY, given=LIFTED),
    Form(SERVICE, "add", WINTER),
    Form(SERVICE + "&period={id}", "change", {"comment": "Dredging", "reason": "Vague"}, given=LIFTED),
    Form(SERVICE + "&period={id}", "withdraw", {"reason": "Never so"}, given=LIFTED),
    Form("/register/out-of-service", "add", {"group": "{number}"} | WINTER),
    Form(
        "/register/out-of-service/upload",
        "upload",
        file="number,kind,began,ended,comment\n{number},seasonal,2090-11-15,2091-04-20,Ice\n",
    ),
    Call("POST", "/out-of-service", {"number": "{number}"} | WINTER),
    Call("PATCH", "/out-of-service/{id}", {"comment": "Dredging", "reason": "Vague"}, given=LIFTED),
    Call("POST", "/out-of-service/{id}/withdraw", WHY, given=LIFTED),
    Form("/lines", "save", {"number": "L{number}"} | MEMBERS, given=rear_light),
    Form("/lines?number=L{number}", "save", {"name": "Inner"} | MEMBERS, given=line),
    Form("/lines?number=L{number}", "remove", given=line),
]
