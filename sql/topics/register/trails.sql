-- The trails of the register and of the times out of service, to read.

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.aton_change
    for each statement execute function gbe_store.refuse_change();
create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.out_of_service_change
    for each statement execute function gbe_store.refuse_change();

create or replace function gbe_store.value_in_words(name text, value jsonb) returns text
language sql stable
return case when coalesce(value, 'null') = 'null' then 'none'
            when value = 'true' then 'yes' when value = 'false' then 'no'
            when name = 'valid_from' then coalesce(gbe_store.time_in_words((value #>> '{}')::timestamptz), 'the start')
            else value #>> '{}' end;

create or replace function gbe_store.values_in_words(before jsonb, after jsonb) returns text
language sql stable
return (select coalesce(string_agg(
                   case when before ? key then format('%s: %s → %s', key, gbe_store.value_in_words(key, before -> key),
                                                      gbe_store.value_in_words(key, value))
                        else format('%s: %s', key, gbe_store.value_in_words(key, value)) end, '; ' order by key), '')
        from jsonb_each(after));

create or replace view gbe.register_changes as
select c.id, c.at, c.author, a.number, c.action, c.valid_from, c.bears_from, c.before, c.after,
       gbe_store.values_in_words(c.before, c.after) as changes, c.comment, c.import_id
from gbe_store.aton_change c join gbe_store.aton a on a.id = c.aton_id
union all
select null, h.entered_at, h.changed_by, a.number, 'added', a.established_at, '-infinity', '{}', '{}', '', '', h.import_id
from gbe_store.aton_history h join gbe_store.aton a on a.id = h.aton_id
where h.valid_from = '-infinity';

call gbe_store.publish('gbe.register_changes', 'The trail of the register: who did what to each aid, and when. Nobody can edit it.', $$
    id: Rises with each change. NULL for the addition of an aid.
    at: When it was done. NULL for an aid that release 0.2.0 or earlier added.
    author: By whom.
    number: The aid.
    action: added, changed, corrected (an entry of the history, or all of the past), withdrawn (an entry) or undone (an import).
    valid_from: The time from which the entry holds. NULL if it holds from the start, or its columns have no history.
    bears_from: The earliest time whose figures it can have moved.
    before: The values that were replaced, by column. A key is never shown.
    after: The values that replaced them.
    changes: The same in words.
    comment: Why.
    import_id: The import that did it, or that was undone.
$$);

create or replace view gbe.out_of_service_changes as
select c.id, c.at, c.author, c.period_id, a.number, c.action, c.bears_from, c.bears_until, c.before, c.after,
       case when c.after is null then gbe_store.values_in_words('{}', x.old)
            else gbe_store.values_in_words(x.old, gbe_store.unlike(x.new, x.old)) end as changes,
       c.comment, c.import_id
from gbe_store.out_of_service_change c
join gbe_store.aton a on a.id = c.aton_id
cross join lateral (
    select gbe_store.period_columns(jsonb_populate_record(null::gbe_store.out_of_service, c.before)),
           gbe_store.period_columns(jsonb_populate_record(null::gbe_store.out_of_service, c.after))
) as x (old, new);

call gbe_store.publish('gbe.out_of_service_changes', 'The trail of the times out of service, withdrawn ones included. Nobody can edit it.', $$
    id: Rises with each change.
    at: When it was done.
    author: By whom.
    period_id: The time out of service, as in gbe.discontinuations.
    number: Its aid.
    action: added, changed, withdrawn or undone (with its import).
    bears_from: The beginning of the time whose figures it can have moved.
    bears_until: The end of that time, which may be infinity.
    before: The whole record before. NULL if there was none.
    after: The whole record after. NULL if there is none.
    changes: What changed, in words.
    comment: Why.
    import_id: The import that did it, or that was undone.
$$);

call gbe_store.allow('gbe_reader',
    'execute on function gbe_store.value_in_words, gbe_store.values_in_words, gbe_store.period_columns, gbe_store.unlike');
