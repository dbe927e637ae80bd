"""From the constraints as read to fewer, tighter ones, and from those to a program."""
