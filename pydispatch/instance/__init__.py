"""A problem as arrays, with every rule resolved once; its power flow; and the audit of an answer."""
