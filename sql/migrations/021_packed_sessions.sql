-- The sessions of past days. A row holds many, so that PostgreSQL compresses them together.
-- An aid's day is one row, unless it is very large or sessions came after it was packed.
create table gbe_store.pack (
    aton_id integer not null,
    utc_day date not null,
    sessions gbe_store.session[] not null
) partition by range (utc_day);
create index on gbe_store.pack (aton_id, utc_day);
create table gbe_store.pack_other partition of gbe_store.pack default;

do $$
declare
    month date;
begin
    for month in
        select to_date(right(c.relname, 7), 'YYYY_MM') from pg_inherits i join pg_class c on c.oid = i.inhrelid
        where i.inhparent = 'gbe_store.session'::regclass and c.relname ~ '\d{4}_\d\d$'
    loop
        execute format('create table gbe_store.%I partition of gbe_store.pack for values from (%L) to (%L)',
                       'pack' || to_char(month, '_YYYY_MM'), month, (month + interval '1 month')::date);
    end loop;
end
$$;
