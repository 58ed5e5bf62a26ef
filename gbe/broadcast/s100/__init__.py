"""The IHO's formats: S-124 for navigational warnings, and S-125 for the status of aids."""
