import asyncio
import json
import re
from types import SimpleNamespace

from click.testing import CliRunner

from gbe.cli.commands.user import command
from tests.console.client import PASSWORD


async def test_an_account_from_the_command_line_signs_in_to_gbe_console(gbe, db, client_of):
    process = gbe.start("console", "--listen", "127.0.0.1:0")
    await process.says("the console is listening")
    client = await client_of(SimpleNamespace(url=re.search(r"http://[0-9.:]+/", process.output)[0]))
    assert "There is no account yet" in (await client.get("/")).text

    gbe("user", "add", "otto", "--role", "operator", input=f"{PASSWORD}\r\n")
    assert (await db.fetchval("select password_hash from gbe_store.account")).startswith(
        "$argon2id$v=19$m=65536"
    )
    assert "The register is empty" in (await client.sign_in("otto")).text

    assert await process.stop() == 0
    assert PASSWORD not in process.output


async def test_accounts_are_changed_and_removed_from_the_command_line(
    database, console, client_of, monkeypatch
):
    # Or the process would go on logging to the runner's closed stream.
    monkeypatch.setattr("gbe.runtime.logs.configure", lambda _settings: None)

    async def user(*arguments, typed=""):
        options = {"input": typed, "env": {"GBE_DATABASE_URL": database.url, "GBE_CONFIG": None}}
        return await asyncio.to_thread(CliRunner().invoke, command, arguments, **options)

    assert "at least 10 characters" in str((await user("password", "otto", typed="short\n")).exception)
    await user("password", "otto", typed="another password")
    await user("role", "otto", "reader")
    await user("remove", "rita")
    listed = json.loads((await user("list", "--format", "json")).stdout)
    assert [(row["name"], row["role"]) for row in listed] == [("adele", "administrator"), ("otto", "reader")]
    assert (await (await client_of(console)).sign_in("otto", "another password")).path == "/"

    await user("password", "otto", "--no-password")
    await user("add", "signed-on", "--no-password")
    listed = json.loads((await user("list", "--format", "json")).stdout)
    assert [row["name"] for row in listed if not row["has_password"]] == ["otto", "signed-on"]
