import json


async def test_a_foreign_file_is_previewed_refused_and_then_imported_without_its_bad_row(gbe, stored):
    gbe.write("aids.csv", "Code;Noord;Oost\nA 1;51,5;4,25\nA 2;95;4\n")
    arguments = ["register", "import", "aids.csv", "--set", "floating=yes", "--map", "number=Code"]
    arguments += ["--map", "latitude=Noord", "--map", "longitude=Oost"]
    changes = gbe.rows(*arguments, "--dry-run", "--skip-bad")
    assert {row["column"]: row["new"] for row in changes} == {
        "latitude": "51.5",
        "longitude": "4.25",
        "floating": "yes",
    }
    assert "line 3, column Noord (latitude): 95 is not between" in gbe.refusal(*arguments)
    assert await stored("floating") == {}
    assert gbe(*arguments, "--skip-bad") == "1 added, 0 changed, 0 unchanged, 1 skipped\n"
    assert await stored("floating") == {"A 1": True}


async def test_the_life_of_one_aid(gbe, stored):
    gbe("register", "add", "006", "--latitude", "59 30 N", "--longitude", "-4.5", "--group", "North")
    assert "--clear serial" in gbe.refusal("register", "change", "006", "--serial", "")
    gbe("register", "change", "006", "--name", "Keri", "--clear", "group")
    gbe("register", "replace-controller", "006", "C1", "--key", "-", input="typed-secret\n")
    assert await stored('name, "group", serial, key') == {"006": ("Keri", None, "C1", "typed-secret")}
    key = gbe("register", "generate-key", "006").strip()

    gbe("register", "export", "all.geojson", "--with-keys")
    exported = gbe.folder / "all.geojson"
    (feature,) = json.loads(exported.read_text())["features"]
    assert (feature["geometry"]["coordinates"], feature["properties"]["key"]) == ([-4.5, 59.5], key)
    assert exported.stat().st_mode & 0o777 == 0o600

    gbe("register", "retire", "006")
    assert gbe.rows("register", "list") == []
    assert [row["retired"] for row in gbe.rows("register", "history", "006")] == [False, True]
