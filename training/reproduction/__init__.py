"""The papers' tables: the runs behind each row, their measures, and the published figures."""
