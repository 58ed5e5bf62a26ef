-- What a command must see to first, where no daemon is running to keep the figures current.

create or replace function gbe_store.logged_aids_behind() returns integer[]
language sql stable security definer set search_path = ''
return array(select id from gbe_store.aton
             where logged_since is not null and not retired
               and (select coalesce(logged_to not between greatest(now() - interval '1 hour', gbe.day_start(gbe.today()))
                                                          and now() + interval '1 hour', true)
                    from gbe_store.setting)
               and not exists (select from gbe_store.run where not stopped and last_seen > now() - interval '1 minute'));

create or replace function gbe_store.note_logged_to(moment timestamptz) returns void
language sql security definer set search_path = '' as $$
    update gbe_store.setting set logged_to = moment
$$;

-- An upgrade asks for all stored days again. That can wait for the daemon, if there has ever been one.
create or replace function gbe_store.readiness(out reopen_within_s double precision, out is_behind boolean)
language sql volatile security definer set search_path = '' as $$
    select gbe_store.apply_due_plans() where has_function_privilege(session_user, 'gbe_store.apply_due_plans()', 'execute')
                                         and current_setting('transaction_read_only') = 'off';
    select reopen_within_s,
           has_function_privilege(session_user, 'gbe_store.begin_term(text)', 'execute')
           and not exists (select from gbe_store.run where not stopped and last_seen > now() - interval '1 minute')
           and (gbe_store.logged_aids_behind() <> '{}' or exists (
               select from gbe_store.pending_change p join gbe_store.aton a on a.id = p.aton_id
               where a.logged_since is not null or exists (select from gbe_store.fault f where f.aton_id = a.id)
                  or p.replayed and p.since = '-infinity' and not exists (select from gbe_store.run)))
    from gbe_store.setting
$$;

create or replace function gbe_store.latest_change() returns bigint
language sql volatile security definer set search_path = ''
return (select last_value * is_called::integer from gbe_store.pending_change_id_seq);

-- A change to an aid with no past moves no figure, so nobody need wait for it.
create or replace function gbe_store.has_changed_figures(after bigint) returns boolean
language sql volatile security definer set search_path = ''
return gbe_store.latest_change() > after and (
    exists (select from gbe_store.pending_change p join gbe_store.aton a on a.id = p.aton_id
            where p.id > after and (p.replayed or a.logged_since is not null
                                    or exists (select from gbe_store.aton_state s where s.aton_id = a.id)
                                    or exists (select from gbe_store.fault f where f.aton_id = a.id)))
    or exists (select from gbe_store.aton_state where late_since <= now()));

call gbe_store.allow('gbe_reader',
    'execute on function gbe_store.readiness, gbe_store.latest_change, gbe_store.has_changed_figures');
call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.logged_aids_behind, gbe_store.note_logged_to');
