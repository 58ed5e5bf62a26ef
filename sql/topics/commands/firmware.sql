-- What users do with firmware: upload an image, and start, watch, halt, resume or cancel its roll-out.

create or replace view gbe.firmware as
select name, size, sha256, controller_version, uploaded_by, uploaded_at from gbe_store.firmware;

call gbe_store.publish('gbe.firmware', 'The firmware images that can be rolled out.', $$
    name: What a controller that runs it says in its HELLO.
    size: In bytes.
    sha256: The image's SHA-256, in hex.
    controller_version: The protocol version of the controllers that it is for. NULL for any.
    uploaded_by: Who uploaded it.
    uploaded_at: When.
$$);

create or replace view gbe.rollouts as
select r.id, r.firmware, r.state, case when r.widened_at is null then 'trial' else 'rest' end as stage,
       n.aids, n.pending, n.under_way, n.installed, n.failed, n.skipped, r.note,
       r.trial_aids, r.soak, r.restarts_at_once, r.started_by, r.started_at, r.widened_at, r.changed_at
from gbe_store.rollout r, lateral (
    select count(*) as aids, count(*) filter (where state = 'pending') as pending,
           count(*) filter (where state in ('loading', 'loaded', 'activating')) as under_way,
           count(*) filter (where state = 'installed') as installed,
           count(*) filter (where state = 'failed') as failed, count(*) filter (where state = 'skipped') as skipped
    from gbe_store.rollout_aid where rollout_id = r.id) n;

call gbe_store.publish('gbe.rollouts', 'Each roll-out of firmware, and how far it has come.', $$
    id: The roll-out's number.
    firmware: The image.
    state: running, halted, finished or cancelled.
    stage: trial until the first aids have proved the image, then rest.
    aids: How many aids it covers.
    pending: How many have yet to begin.
    under_way: How many are loading the image, hold it, or are restarting.
    installed: How many have come back running it.
    failed: How many have failed.
    skipped: How many are left out.
    note: Why it was last halted, resumed or cancelled, and by whom.
    trial_aids: How many aids go first.
    soak: How long those must go on reporting with the image before the rest begin.
    restarts_at_once: How many aids may be restarting at one time.
    started_by: Who started it.
    started_at: When.
    widened_at: When the rest began.
    changed_at: When its state last changed.
$$);

create or replace view gbe.firmware_progress as
select t.rollout_id, r.firmware, r.state as rollout_state, a.number, a.name, t.place, t.trial, t.state,
       t.received_bytes, f.size, (100::bigint * t.received_bytes / f.size)::integer as percent, t.changed_at, t.note
from gbe_store.rollout_aid t
join gbe_store.rollout r on r.id = t.rollout_id
join gbe_store.firmware f on f.name = r.firmware
join gbe_store.aton a on a.id = t.aton_id;

call gbe_store.publish('gbe.firmware_progress', 'Each aid of each roll-out.', $$
    rollout_id: The roll-out.
    firmware: The image.
    rollout_state: running, halted, finished or cancelled.
    number: The aid.
    name: Its name.
    place: Its place in the roll-out's order.
    trial: Whether it is one of those that go first.
    state: pending, loading, loaded, activating, installed, failed or skipped.
    received_bytes: How much of the image its controller has said that it holds.
    size: The image's size, in bytes.
    percent: The one as a share of the other, 0 to 100.
    changed_at: When its state last changed.
    note: Why it failed or was skipped.
$$);

create or replace function gbe.upload_firmware(name text, image bytea, controller_version integer = null) returns text
language plpgsql security definer set search_path = '' as $$
declare
    held gbe.firmware;
begin
    if not coalesce(name ~ '^[0-9A-Za-z][0-9A-Za-z._+-]{0,31}$', false) or name = 'unknown' then
        raise exception '% cannot name firmware', quote_nullable(name)
            using hint = 'Use what the controller says in its HELLO: up to 32 letters, digits and . _ + -';
    elsif not coalesce(length(image) between 1 and 16777216, false) then
        raise exception 'an image must have 1 byte to 16 MiB, and this has % bytes', coalesce(length(image), 0);
    elsif controller_version not in (1, 2) then
        raise exception 'the controller version must be 1 or 2, not %', controller_version;
    end if;
    insert into gbe_store.firmware (name, image, controller_version, uploaded_by)
    values (name, image, controller_version, gbe_store.actor()) on conflict do nothing;
    select * into held from gbe.firmware f where f.name = upload_firmware.name;
    if (held.sha256, held.controller_version) is distinct from (encode(sha256(image), 'hex'), controller_version) then
        raise exception 'there is already firmware named %, with another image or controller version', name
            using hint = 'A name stands for one image for good.';
    end if;
    return held.sha256;
end
$$;
comment on function gbe.upload_firmware is 'Stores an image under the name that it will report, and returns its SHA-256.';

create or replace function gbe.start_rollout(
    firmware text, numbers text[] = null, "group" text = null,
    trial_aids integer = 3, soak interval = '1 hour', restarts_at_once integer = 20
) returns integer
language plpgsql security definer set search_path = '' set enable_seqscan = off set jit = off as $$
declare
    image gbe.firmware;
    members integer[];
    new_id integer;
begin
    select * into image from gbe.firmware f where f.name = firmware;
    if not found then
        raise exception 'there is no firmware named %', quote_nullable(firmware);
    elsif (coalesce(numbers, '{}') = '{}') = ("group" is null) then
        raise exception 'a roll-out needs either aids'' numbers or a group';
    elsif not coalesce(trial_aids > 0 and restarts_at_once > 0 and soak between '0' and '366 days', false) then
        raise exception 'trial_aids and restarts_at_once must be at least 1, and soak 0 to 366 days';
    end if;
    -- Otherwise two roll-outs that start at once would each find the same aid free.
    call gbe_store.keep_writers_out('rollout');
    if "group" is null then
        members := array(select gbe_store.aton_id(n) from unnest(numbers) with ordinality as given (n, place)
                         group by n order by min(place));
    else
        -- The trial uses the least important of the aids that are in contact.
        members := array(select a.id from unnest(gbe_store.group_members("group")) as m (id)
                         join gbe_store.aton a using (id) left join gbe_store.aton_state s on s.aton_id = a.id
                         order by coalesce(s.contact_until > now(), false) desc, a.category desc, a.number);
    end if;
    insert into gbe_store.rollout (firmware, trial_aids, soak, restarts_at_once, started_by)
    values (firmware, trial_aids, soak, restarts_at_once, gbe_store.actor()) returning id into new_id;

    insert into gbe_store.rollout_aid (rollout_id, aton_id, place, state, note)
    select new_id, a.id, m.place, case when x.why is null then 'pending' else 'skipped' end, x.why
    from unnest(members) with ordinality as m (id, place) join gbe_store.aton a using (id)
    left join lateral gbe_store.last_hello(a) h on true,
    lateral (select coalesce(
        gbe_store.command_refusal(a, 'load-firmware', h.version),
        case when h.version is null then 'its controller has never been heard'
             when not h.takes_commands then 'its controller has not said that it takes commands'
             when h.version <> image.controller_version then format('its controller speaks version %s', h.version)
             when gbe_store.running_firmware(a.id) = image.name then 'it runs this firmware already' end,
        (select format('it is in roll-out %s', t.rollout_id) from gbe_store.rollout_aid t
         where t.aton_id = a.id and t.state in ('pending', 'loading', 'loaded', 'activating'))) offset 0) as x (why);

    if cardinality(members) > 1000 then
        analyze (skip_locked) gbe_store.rollout_aid;
    end if;
    if not exists (select from gbe_store.rollout_aid where rollout_id = new_id and state = 'pending') then
        raise exception 'none of these aids can take %', firmware using hint = (
            select format('Aid %s: %s.', p.number, p.note) from gbe.firmware_progress p
            where p.rollout_id = new_id order by p.place limit 1);
    end if;
    perform gbe_store.advance_rollout(new_id);
    return new_id;
end
$$;
comment on function gbe.start_rollout is
    'Begins to roll an image out to the aids given, in that order, or to a group. Returns the roll-out''s id.';

create or replace procedure gbe_store.expect_rollout(rollout_id integer, variadic states text[])
language plpgsql as $$
declare
    its_state text;
begin
    select state into its_state from gbe_store.rollout where id = rollout_id for no key update;
    if not found then
        raise exception 'there is no roll-out %', rollout_id;
    elsif its_state <> all (states) then
        raise exception 'roll-out % is %', rollout_id, its_state;
    end if;
end
$$;

create or replace function gbe.halt_rollout(id integer) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.expect_rollout(id, 'running');
    call gbe_store.stop_rollout(id, 'halted', 'halted by ' || gbe_store.actor());
end
$$;
comment on function gbe.halt_rollout is 'Stops a roll-out''s transfers and activations until it is resumed.';

create or replace function gbe.resume_rollout(id integer, retry_failed boolean = false) returns void
language plpgsql security definer set search_path = '' as $$
declare
    its_firmware text := (select r.firmware from gbe_store.rollout r where r.id = resume_rollout.id);
begin
    call gbe_store.expect_rollout(id, 'halted');
    update gbe_store.rollout_aid t set state = 'installed', note = 'it came back late', changed_at = now()
    where t.rollout_id = id and t.state = 'failed' and gbe_store.running_firmware(t.aton_id) = its_firmware;
    update gbe_store.rollout_aid t set state = 'pending', received_bytes = 0, note = null, changed_at = now()
    where t.rollout_id = id and t.state = 'failed' and retry_failed and not exists (
        select from gbe_store.rollout_aid later
        where later.aton_id = t.aton_id and later.rollout_id > t.rollout_id and later.state <> 'skipped');
    update gbe_store.rollout r set state = 'running', note = 'resumed by ' || gbe_store.actor(), changed_at = now()
    where r.id = resume_rollout.id;
    perform gbe_store.advance_rollout(id);
    notify gbe_commands;
end
$$;
comment on function gbe.resume_rollout is 'Lets a halted roll-out go on, without the aids that failed or with them.';

create or replace function gbe.cancel_rollout(id integer) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.expect_rollout(id, 'running', 'halted');
    call gbe_store.stop_rollout(id, 'cancelled', 'cancelled by ' || gbe_store.actor());
    update gbe_store.rollout_aid set state = 'skipped', note = 'the roll-out was cancelled', changed_at = now()
    where rollout_id = id and state in ('pending', 'loading', 'loaded');
    update gbe_store.command c set state = 'cancelled', cancelled_by = gbe_store.actor(), finished_at = now()
    where c.rollout_id = cancel_rollout.id and c.open and c.state = 'waiting';
end
$$;
comment on function gbe.cancel_rollout is 'Ends a roll-out for good. Aids that have the image keep it.';

call gbe_store.allow('gbe_operator', 'execute on function gbe.halt_rollout');
call gbe_store.allow('gbe_admin',
    'execute on function gbe.upload_firmware, gbe.start_rollout, gbe.resume_rollout, gbe.cancel_rollout');
