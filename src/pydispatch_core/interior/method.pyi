HISTORY_FIELDS: tuple[str, ...]
