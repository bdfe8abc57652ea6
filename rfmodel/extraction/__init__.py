"""What the models share: the job, closed forms, checks on the data, channel noise, and the results."""
