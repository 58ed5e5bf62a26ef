"""What earlier releases offered and today's code has no use for. No code of ours imports this package.

Programs reach it by their old names, through gbe/old_names.py. Each file in `moved/` has a row for each name:

    old.module -> new.module                    the whole module has moved
    old.module:name -> new.module               one name has left its module
    old.module:name -> new.module:new_name      and is spelt differently now
    old.module:* -> new.module                  every name that the old module no longer has
    old.module:Class.name -> new.module:name    a method or property that its class no longer has
"""
