-- What the ledger has forecast from readings. The rule is gbe/accounting/battery.py.

create or replace view gbe.battery_forecasts as
select m.id as alarm_id, a.number, a.name, m.began, m.ended, m.ended is null as active,
       (select e.flat_on from gbe_store.episode e where e.alarm_id = m.id order by e.began desc limit 1) as expected_flat
from gbe_store.alarm m join gbe_store.aton a on a.id = m.aton_id
where m.kind = 'battery_failing' and not m.withdrawn;

call gbe_store.publish('gbe.battery_forecasts', 'Each battery_failing alarm, with the day that it gives.', $$
    alarm_id: The alarm.
    number: The aid.
    name: Its name.
    began: When the forecast was first made.
    ended: When the battery had recovered; NULL while the alarm lasts.
    active: Whether it still lasts.
    expected_flat: The day on which the battery is expected to be flat, or went flat, as last forecast. NULL if it has stopped falling.
$$);
