"""Whether limits hold: weekly verdicts, and the limit sets that a utility adds."""
