"""Signing a year off, and what has changed since."""

import json
from datetime import date, datetime
from typing import Annotated, Any, Literal

from asyncpg import Record
from msgspec import Meta, Struct

from gbe.console.api.operation import Call, Given, Operations, means, one_of, shaped
from gbe.console.frame.visit import NotFound, whole_number
from gbe.figures import yearly_sign_off
from gbe.runtime.tables import named

operations = Operations()

_LARGEST_ID = 2**31 - 1
_KINDS_OF_CHANGE = (
    "fault",
    "correction",
    "register",
    "new aid",
    "out of service",
    "rule",
    "late report",
    "upgrade",
)

Verdict = Literal["met", "missed", "cannot tell"] | None


class Concern(Struct):
    concern: Annotated[str, one_of(yearly_sign_off.CONCERNS)]
    number: str | None
    name: str | None
    what: str


class SignOffPreview(Struct):
    obstacle: Annotated[str | None, means("Why the year cannot be signed now. Null if it can.")]
    signature_in_force: int | None
    concerns: list[Concern]
    fingerprint: Annotated[str, means("Send it with the signature, to sign only if nothing has changed.")]


class Signature(Struct):
    id: int
    year: int
    state: Literal["in force", "replaced", "withdrawn"]
    signed_at: datetime
    signed_by: str
    comment: str
    withdrawn_at: datetime | None
    withdrawn_by: str | None
    withdrawal_comment: str | None


class Signatures(Struct):
    items: list[Signature]


class SignedFigure(Struct):
    """Fields without `signed_` are today's. Either side is null where it has no such figure."""

    period: Literal["year", "3-year"]
    kind: Literal["aid", "leading line", "group", "category", "fleet"]
    number: str | None
    name: str
    function: Annotated[str, means("`overall`, or one monitored function.")]
    moved: bool
    signed_availability: float | None
    availability: float | None
    signed_worst_case: float | None
    worst_case: float | None
    signed_verdict: Verdict
    verdict: Verdict
    signed_category: int | None
    category: int | None
    signed_group: str | None
    group: str | None


class ChangeSinceSigning(Struct):
    at: datetime
    kind: Annotated[str, one_of(_KINDS_OF_CHANGE)]
    author: str | None
    numbers: Annotated[list[str], means("The aids that it concerns. Empty if it concerns no single aid.")]
    first_day: Annotated[date, means("The first of the signed days that it bears on.")]
    last_day: date
    what: str
    comment: str | None


class SignatureInFull(Signature):
    rules: Annotated[dict[str, Any], means("The settings, targets and leading lines that were in force.")]
    concerns: Annotated[list[Concern], means("Those that stood when it was signed.")]
    figures: list[SignedFigure]
    changes: Annotated[list[ChangeSinceSigning], means("Oldest first.")]
    unexplained: Annotated[list[str], means("Aids whose figures have moved with no listed change.")]


class NewSignature(Given):
    year: Annotated[int, Meta(ge=1970, le=2200)]
    comment: Annotated[str, means("Required when a signature is replaced.")] = ""
    replaces: Annotated[int, Meta(ge=1, le=_LARGEST_ID, description="The signature in force.")] | None = None
    fingerprint: Annotated[str | None, means("From the preview.")] = None


class SignatureWithdrawal(Given):
    comment: Annotated[str, means("Why.")]


async def _find(call: Call) -> Record:
    signature_id = whole_number("id", call.path["id"], _LARGEST_ID)
    if (signature := await yearly_sign_off.find_signature(call.db, signature_id)) is None:
        raise NotFound(f"there is no signature {signature_id}")
    return signature


@operations.add("GET", "/years/{id}/sign-off-preview")
async def preview_sign_off(call: Call) -> SignOffPreview:
    """What to know before signing a year. The `id` is the year itself, such as 2025."""
    preview = await yearly_sign_off.preview(call.db, whole_number("year", call.path["id"], 9999))
    in_force = preview.in_force["id"] if preview.in_force else None
    concerns = [shaped(Concern, row) for row in preview.concerns]
    return SignOffPreview(preview.obstacle, in_force, concerns, preview.fingerprint)


@operations.add("GET", "/sign-offs")
async def list_sign_offs(call: Call) -> Signatures:
    """Every signature, the latest year first."""
    return Signatures([shaped(Signature, row) for row in named(await yearly_sign_off.signatures(call.db))])


@operations.add("POST", "/sign-offs", role="operator", status=201)
async def sign_off(call: Call, body: NewSignature) -> Signature:
    """Sign off a year that is over."""
    signature_id = await yearly_sign_off.sign(
        call.db, body.year, body.comment, replaces=body.replaces, fingerprint=body.fingerprint
    )
    return shaped(Signature, await _find(Call(call.db, {"id": str(signature_id)})))


@operations.add("GET", "/sign-offs/{id}")
async def get_sign_off(call: Call) -> SignatureInFull:
    """One signature: its figures beside today's, and each change that lies between."""
    compared = await yearly_sign_off.compare(call.db, await _find(call))
    return shaped(
        SignatureInFull,
        compared.signature,
        rules=json.loads(compared.signature["rules"]),
        concerns=compared.concerns,
        figures=list(map(dict, compared.figures)),
        changes=list(map(dict, compared.changes)),
        unexplained=compared.unexplained,
    )


@operations.add("POST", "/sign-offs/{id}/withdraw", role="operator")
async def withdraw_sign_off(call: Call, body: SignatureWithdrawal) -> Signature:
    """Withdraw a signature that was made by mistake. It stays on record."""
    await yearly_sign_off.withdraw(call.db, (await _find(call))["id"], body.comment)
    return shaped(Signature, await _find(call))
