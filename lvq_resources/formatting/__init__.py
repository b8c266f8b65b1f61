"""Tables and numbers as text. Any stage may use these, and they use none."""
