"""Tables, from any format: how they are tidied, and what each kind of table means."""
