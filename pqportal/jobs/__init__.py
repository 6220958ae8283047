"""Background work: a row for each job, which the database hands to one worker at a time."""
