% Whatever this file declares is in every model's namespace: prefix it with fzn2mip_, or put it behind an include.

% The stock MIP route's annotations. A row with MIP_lazy is added only once a solution breaks it.
annotation MIP_lazy;
annotation MIP_cut;
