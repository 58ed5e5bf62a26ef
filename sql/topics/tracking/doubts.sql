-- Positions that are doubted, and an operator's word that one is true.

create or replace view gbe.doubted_positions as
select a.number, a.name, a."group", s.doubt as reason, s.doubted_latitude as latitude, s.doubted_longitude as longitude,
       s.doubted_since as since, s.latitude as believed_latitude, s.longitude as believed_longitude
from gbe_store.aton_state s join gbe_store.aton a on a.id = s.aton_id
where s.doubt is not null and not a.retired;

call gbe_store.publish('gbe.doubted_positions', 'Aids whose newest fix is not believed.', $$
    number: The aid.
    name: Its name.
    group: Its region or fairway.
    reason: Why the fix is doubted.
    latitude: The newest doubted fix, in degrees north. NULL if it has given only 0/0.
    longitude: In degrees east.
    since: The time of the first doubted report from which that fix continues.
    believed_latitude: Its last believed fix, at which it is broadcast, in degrees north.
    believed_longitude: In degrees east.
$$);

create or replace view gbe.position_confirmations as
select c.id, c.at, c.author, a.number, c.report_time as since, c.latitude, c.longitude, c.comment
from gbe_store.position_confirmation c join gbe_store.aton a on a.id = c.aton_id;

call gbe_store.publish('gbe.position_confirmations', 'Doubted positions that were confirmed. Nobody can edit it.', $$
    id: Rises with each entry.
    at: When it was confirmed.
    author: By whom.
    number: The aid.
    since: The time of the first report that is believed because of it.
    latitude: The position that was confirmed, in degrees north.
    longitude: In degrees east.
    comment: How it was known to be true.
$$);

create or replace function gbe.confirm_position(number text, comment text, since timestamptz = null) returns void
language plpgsql security definer set search_path = '' as $$
declare
    state gbe_store.aton_state;
begin
    select * into state from gbe_store.aton_state where aton_id = (select gbe_store.aton_id(number));
    if state.doubt is null then
        raise exception 'the position of aid % is not doubted', number;
    elsif state.doubted_since is null then
        raise exception 'aid % has given only 0/0, which is no position to confirm', number;
    elsif since <> state.doubted_since then
        raise exception 'the fixes of aid % have jumped again', number using hint = 'Look at the new position first.';
    end if;
    insert into gbe_store.position_confirmation (aton_id, report_time, latitude, longitude, author, comment)
    values (state.aton_id, state.doubted_since, state.doubted_latitude, state.doubted_longitude,
            gbe_store.actor(), gbe_store.required_comment(comment))
    on conflict do nothing;
    insert into gbe_store.pending_change (aton_id, since) values (state.aton_id, state.doubted_since);
end
$$;
comment on function gbe.confirm_position is
    'Says that an aid really is where its doubted fixes put it. With `since`, only if gbe.doubted_positions still has that.';

call gbe_store.allow('gbe_operator', 'execute on function gbe.confirm_position');
call gbe_store.allow('gbe_reader', 'select on gbe_store.position_confirmation');
