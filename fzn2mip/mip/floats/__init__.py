"""What a program needs where the model has floats: units that suit an engine, margins, and the repair of points."""
