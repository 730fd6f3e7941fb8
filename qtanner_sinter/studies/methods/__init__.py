"""The kinds of study. Each says what to run next, absorbs a result, and reports."""
