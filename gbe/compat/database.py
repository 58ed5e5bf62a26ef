"""What gbe.store.database.Database offered under another name."""

from gbe.store.database import Database

right_of_way = Database.evicting_readers
