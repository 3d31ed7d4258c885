"""The engine for one period: tables of problems through the core, on threads or executors."""
