"""From files as agencies publish them to clean series, with a record of every change."""
