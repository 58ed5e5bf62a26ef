-- Applying a form or an API call once, and letting two edits of one thing take turns.

-- Claims a request's key for this transaction, and gives no row. If the key has been used, it gives that request.
-- A repeat that comes while the first is under way waits here, and takes its place if the first is rolled back.
create or replace function gbe_store.claim_request(key bytea, request bytea)
returns table (is_the_same boolean, answer bytea)
language plpgsql security definer set search_path = '' as $$
begin
    insert into gbe_store.applied_request (actor, key_digest, request_digest) values (gbe_store.actor(), key, request)
    on conflict do nothing;
    if not found then
        return query select r.request_digest = request, r.answer from gbe_store.applied_request r
                     where (r.actor, r.key_digest) = (gbe_store.actor(), key);
    end if;
end
$$;

-- NULL gives the key up again, for a request that stored nothing. Keys are kept for as long as a sign-in can last.
create or replace function gbe_store.keep_answer(key bytea, first_answer bytea) returns void
language sql security definer set search_path = '' as $$
    update gbe_store.applied_request set answer = first_answer where (actor, key_digest) = (gbe_store.actor(), key);
    delete from gbe_store.applied_request where (actor, key_digest) = (gbe_store.actor(), key) and answer is null;
    delete from gbe_store.applied_request where (actor, key_digest) in (
        select actor, key_digest from gbe_store.applied_request where at < now() - gbe_store.longest_sign_in()
        order by at limit 100 for update skip locked);
$$;

create or replace function gbe_store.take_turn_to_edit(subject text) returns void
language sql security definer set search_path = '' as $$
    insert into gbe_store.edit_turn values (sha256(convert_to(subject, 'UTF8')))
    on conflict (subject_digest) do update set subject_digest = excluded.subject_digest
$$;

call gbe_store.allow('gbe_console',
    'execute on function gbe_store.claim_request, gbe_store.keep_answer, gbe_store.take_turn_to_edit');
