"""Each kind of faulty input, the rule that it must meet, and the judge of that rule."""
