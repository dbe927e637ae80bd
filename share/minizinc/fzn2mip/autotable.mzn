% The annotations of auto-tabling. A plain compiler ignores them; docs/autotable.md says how to make them count.

annotation presolve(ann: strategy);
annotation autotable;
annotation autotable(ann: strategy);
annotation instance;
annotation model;
annotation calls;
