"""Variables, domains, the model as read, and the base class of constraints."""
