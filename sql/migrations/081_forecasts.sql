-- For battery_failing, the day on which the battery is expected to be flat.
alter table gbe_store.episode add flat_on date;
alter type gbe_store.found_episode add attribute flat_on date;
