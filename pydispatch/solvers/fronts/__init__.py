"""The cost-emission front, of one hour or of a schedule: its ends, its bands, and what they hold."""
