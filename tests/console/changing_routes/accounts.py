"""Accounts and tokens. A district's administrator could otherwise make an account that has every aid."""

from tests.console.changing_routes import THE_AUTHORITY, Form
from tests.console.client import PASSWORD

PAGE = "/system/accounts"
ACCOUNT = "select gbe.add_account($1, 'reader', null)"
TOKEN = "select gbe.add_api_token($1, 'reader', sha256(convert_to($1, 'UTF8')))"

CASES = [
    Form(PAGE, "add", {"name": "{number}", "role": "reader", "password": PASSWORD}, about=THE_AUTHORITY),
    Form(PAGE + "?name={number}", "change", {"role": "operator"}, given=ACCOUNT, about=THE_AUTHORITY),
    Form(PAGE + "?name={number}", "remove", given=ACCOUNT, about=THE_AUTHORITY),
    Form(PAGE, "add-token", {"name": "{number}", "role": "reader"}, about=THE_AUTHORITY),
    Form(PAGE, "revoke-token", {"name": "{number}"}, given=TOKEN, about=THE_AUTHORITY),
]
