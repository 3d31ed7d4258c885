"""The compiled core of pydispatch. It has no public interface of its own."""
