"""Who runs, and for how long: the rules that choose a leader, and the evidence that moves time to others."""
