-- Undoing an import of the register or of times out of service as a whole, while nothing later rests on it.

create or replace function gbe_store.undo_out_of_service_import(import_id integer, comment text) returns void
language plpgsql as $$
declare
    undone constant integer := import_id;
    outer_import constant text := coalesce(current_setting('gbe.import_id', true), '');
    refusal text;
    change gbe_store.out_of_service_change;
begin
    call gbe_store.lock_register();
    select format('time out of service %s was %s by %s on %s', later.period_id, later.action, later.author,
                  gbe_store.time_in_words(later.at))
    into refusal
    from gbe_store.out_of_service_change mine
    join gbe_store.out_of_service_change later
        on (later.aton_id, later.period_id) = (mine.aton_id, mine.period_id) and later.id > mine.id
    where mine.import_id = undone and later.import_id is distinct from undone and not exists (
        select from gbe_store.out_of_service_change u
        where u.aton_id = later.aton_id and u.import_id = later.import_id and u.action = 'undone')
    order by later.id limit 1;
    if refusal is not null then
        raise exception 'import % cannot be undone, because %', undone, refusal;
    end if;

    perform set_config('gbe.import_id', undone::text, true);
    for change in
        select * from gbe_store.out_of_service_change c where c.import_id = undone and c.action <> 'undone' order by c.id desc
    loop
        call gbe_store.replace_period(jsonb_populate_record(null::gbe_store.out_of_service, change.after),
                                      jsonb_populate_record(null::gbe_store.out_of_service, change.before), comment, 'undone');
    end loop;
    perform set_config('gbe.import_id', outer_import, true);
end
$$;

-- Names what has come to rest on an import of the register, or NULL if nothing has.
create or replace function gbe_store.resting_on_register_import(import integer) returns text
language sql stable as $$
    with added as materialized (
        select aton_id, entered_at from gbe_store.aton_history where import_id = import and valid_from = '-infinity'
    ), touched as materialized (
        select aton_id, min(at) as at
        from (select aton_id, at from gbe_store.aton_undo where import_id = import union all table added) t group by 1
    ), later (aton_id, words) as (
        select c.aton_id, format('was %s by %s on %s', c.action, c.author, gbe_store.time_in_words(c.at))
        from touched t join gbe_store.aton_change c on c.aton_id = t.aton_id and c.at > t.at
        where c.import_id is null
        union all
        -- Undoing an import removes its rows of aton_undo.
        select u.aton_id, format('is also in import %s, which came later', u.import_id)
        from touched t join gbe_store.aton_undo u on u.aton_id = t.aton_id and u.at > t.at and u.import_id <> import
        union all
        select aton_id, format('has fault %s', f.id) from added join gbe_store.fault f using (aton_id) where not f.withdrawn
        union all
        select aton_id, 'has ' || gbe_store.period_in_words(o) from added join gbe_store.out_of_service o using (aton_id)
        union all
        select aton_id, format('has inspection %s', i.id) from added join gbe_store.inspection i using (aton_id) where not i.withdrawn
        union all
        select aton_id, 'has been heard' from added where gbe_store.has_sessions(aton_id)
        union all
        select aton_id, 'has a corrected day' from added join gbe_store.correction using (aton_id)
        union all
        select aton_id, 'has been sent a command' from added join gbe_store.command using (aton_id)
        union all
        select aton_id, 'is in a leading line' from added join gbe_store.leading_line l on aton_id = any (l.members)
    )
    select format('aid %s %s', a.number, l.words) from later l join gbe_store.aton a on a.id = l.aton_id limit 1
$$;

-- An aid that the import added cannot be deleted. It is retired from the start, gives up its number, and is no
-- longer listed.
create or replace function gbe_store.undo_register_import(import_id integer, comment text) returns void
language plpgsql as $$
declare
    undone_id constant integer := import_id;
    outer_import constant text := coalesce(current_setting('gbe.import_id', true), '');
    refusal text;
    added integer[];
    writes gbe_store.entry_write[];
begin
    perform gbe_store.undo_out_of_service_import(undone_id, comment);
    refusal := gbe_store.resting_on_register_import(undone_id);
    if refusal is not null then
        raise exception 'import % cannot be undone, because %', undone_id, refusal;
    end if;
    perform set_config('gbe.import_id', '', true), set_config('gbe.undoing', 'yes', true);
    added := array(select h.aton_id from gbe_store.aton_history h where h.import_id = undone_id and h.valid_from = '-infinity');

    insert into gbe_store.aton_change (author, aton_id, action, valid_from, bears_from, before, after, comment, import_id)
    select gbe_store.actor(), c.aton_id, 'undone', c.valid_from, c.bears_from, c.after, c.before, undo_register_import.comment, undone_id
    from gbe_store.aton_change c where c.import_id = undone_id and c.aton_id not in (select unnest(added))
    union all
    select gbe_store.actor(), a.id, 'undone', null, '-infinity', jsonb_build_object('number', a.number), '{"number": null}',
           undo_register_import.comment, undone_id
    from unnest(added) aid join gbe_store.aton a on a.id = aid;

    writes := array(
        select row(u.*)::gbe_store.entry_write from (
            (select distinct on (u.aton_id, u.valid_from) u.aton_id, u.valid_from, u.columns from gbe_store.aton_undo u
             where u.import_id = undone_id and u.valid_from is not null and u.aton_id not in (select unnest(added))
             order by u.aton_id, u.valid_from, u.id)
            union all
            select aid, '-infinity', gbe_store.columns_at(aid, '-infinity')
                                     || '{"retired": true, "group": null, "district": null, "owner": null}'
            from unnest(added) aid
            union all
            select e.aton_id, e.valid_from, null from gbe_store.aton_entry e where e.aton_id in (select unnest(added))) u);
    call gbe_store.write_entries(writes, quietly => true);
    call gbe_store.check_histories(gbe_store.aids_of(writes), clock_timestamp());
    call gbe_store.bring_into_force(gbe_store.aids_of(writes));

    update gbe_store.aton a set (key, logged_since, established, established_at) = (
        select key, logged_since, established, established_at from jsonb_populate_record(a, u.columns))
    from (select u.aton_id, gbe_store.laid_over(u.columns order by u.id desc) as columns from gbe_store.aton_undo u
          where u.import_id = undone_id and u.valid_from is null group by 1) u
    where a.id = u.aton_id;
    update gbe_store.aton
    set undone = true, number = format('%s (undone %s)', left(number, 40), id), key = null, logged_since = null
    where id in (select unnest(added));

    delete from gbe_store.aton_undo u where u.import_id = undone_id;
    perform set_config('gbe.import_id', outer_import, true), set_config('gbe.undoing', '', true);
end
$$;
