% What fzn2mip offers beyond the standard library. docs/forms.md describes each.

% Asks for one constraint's form, as --table and --form do for all of a kind.
annotation mip_form(string: form);

% The variables match a row: each is in that row's set.
predicate smart_table(array [int] of var int: xs, array [int, int] of set of int: rows) =
  assert(card(index_set_2of2(rows)) = length(xs) \/ length(rows) = 0, "smart_table: one column a variable") /\
  fzn2mip_smart_table(xs, array1d(rows));

% The symbolic constraints of Bockmayr and Kasper's branch-and-infer.

% The edges 1-2, 1-3 ... (n-1)-n that are true form one tour.
predicate tsp(array [int] of var bool: edges) = fzn2mip_tsp(edges);
predicate tsp(array [int] of var bool: edges, array [int] of int: weights, var int: total) =
  fzn2mip_tsp(edges) /\ total = sum (e in index_set(edges)) (weights[e] * edges[e]);

% Each item (a row) is at one location (a column), which is open and holds no more weight than its capacity.
predicate assign(
  array [int, int] of var bool: at, array [int, int] of int: weights,
  array [int] of int: capacities, array [int] of var bool: is_open
) = fzn2mip_assign(array1d(at), array1d(weights), capacities, is_open);

% The chosen sets are disjoint.
predicate setpack(array [int] of var bool: chosen, array [int] of set of int: sets) = fzn2mip_setpack(chosen, sets);

% The sum over k of weights[k] times the product of xs[i] for i in factors[k] is at most the limit.
predicate polynomial_le(
  array [int] of int: weights, array [int] of set of int: factors, array [int] of var bool: xs, int: limit
) = fzn2mip_polynomial(weights, [{i + 1 - min(index_set(xs)) | i in f} | f in factors], xs, limit);

% matrix * xs <= sides, with the variables bounded by the LP of all rows together.
predicate linear(array [int, int] of int: matrix, array [int] of var int: xs, array [int] of int: sides) =
  fzn2mip_linear(array1d(matrix), xs, sides);
