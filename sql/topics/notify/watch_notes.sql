-- The notes that a duty officer leaves for the next watch, and who has signed them as read.

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.watch_note_signature
    for each statement execute function gbe_store.refuse_change();

create or replace view gbe.watch_notes as
select n.id, n.at, n.author, n.text, n.withdrawn_at, coalesce(s.readers, '{}') as signed_by, coalesce(s.times, '{}') as signed_at
from gbe_store.watch_note n,
lateral (select array_agg(reader order by at, reader), array_agg(at order by at, reader)
         from gbe_store.watch_note_signature where note_id = n.id) as s (readers, times);

call gbe_store.publish('gbe.watch_notes', 'What duty officers have written for the next watch. A note cannot be edited.', $$
    id: The note's number.
    at: When it was left.
    author: By whom.
    text: What it says.
    withdrawn_at: When its author took it back. NULL while it stands.
    signed_by: Who has signed it as read, in that order.
    signed_at: When each of them did.
$$);

create or replace function gbe.leave_watch_note(text text) returns integer
language plpgsql security definer set search_path = '' as $$
declare
    note_id integer;
begin
    if coalesce(text !~ '\S', true) then
        raise exception 'the note is empty';
    elsif length(text) > 10000 then
        raise exception 'a note may have 10,000 characters, and this one has %', length(text);
    end if;
    insert into gbe_store.watch_note (author, text) values (gbe_store.actor(), text) returning id into note_id;
    return note_id;
end
$$;
comment on function gbe.leave_watch_note is 'Leaves a note for the next watch, and returns its id.';

create or replace function gbe_store.locked_watch_note(note_id integer) returns gbe_store.watch_note
language plpgsql as $$
declare
    note gbe_store.watch_note;
begin
    select * into note from gbe_store.watch_note where id = note_id for no key update;
    if not found then
        raise exception 'there is no note %', note_id;
    end if;
    return note;
end
$$;

create or replace function gbe.sign_watch_note(note_id integer) returns void
language plpgsql security definer set search_path = '' as $$
declare
    note constant gbe_store.watch_note := gbe_store.locked_watch_note(note_id);
begin
    if note.withdrawn_at is not null then
        raise exception '% withdrew that note at %', note.author, gbe_store.time_in_words(date_trunc('minute', note.withdrawn_at));
    elsif note.author = gbe_store.actor() then
        raise exception 'you wrote that note, so someone else must sign it';
    end if;
    insert into gbe_store.watch_note_signature (note_id, reader) values (note.id, gbe_store.actor()) on conflict do nothing;
end
$$;
comment on function gbe.sign_watch_note is 'Signs another person''s note as read. Signing it again changes nothing.';

create or replace function gbe.withdraw_watch_note(note_id integer) returns void
language plpgsql security definer set search_path = '' as $$
declare
    note constant gbe_store.watch_note := gbe_store.locked_watch_note(note_id);
begin
    if note.author <> gbe_store.actor() then
        raise exception 'only % can withdraw that note', note.author;
    end if;
    update gbe_store.watch_note set withdrawn_at = now() where id = note.id and withdrawn_at is null;
end
$$;
comment on function gbe.withdraw_watch_note is 'Takes back a note of one''s own. It stays in the log.';

call gbe_store.allow('gbe_operator', 'execute on function gbe.leave_watch_note, gbe.sign_watch_note, gbe.withdraw_watch_note');

-- A note is about no aid, so an account of any district may write one and sign one.
create or replace function gbe_store.aids_concerned(written gbe_store.watch_note) returns integer[]
language sql stable return '{}'::integer[];
create or replace function gbe_store.aids_concerned(written gbe_store.watch_note_signature) returns integer[]
language sql stable return '{}'::integer[];
