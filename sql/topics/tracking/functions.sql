-- The table of monitored functions. Its one home is gbe/accounting/functions.py, and gbe/store/migrate.py fills its
-- rows in here.

create or replace view gbe_store.monitored_function (place, name, fault_kinds, alarm_kind, severity, meaning) as
values {monitored functions};

call gbe_store.allow('gbe_reader', 'select on gbe_store.monitored_function');
