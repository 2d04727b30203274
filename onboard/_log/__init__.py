"""The flight log: its records, its file, and flying it again. Reading it compiles nothing."""

from onboard._log.errors import LogError
from onboard._log.reader import is_log, read_log
from onboard._log.records import BankRecord, CommandRecord, Record, TickRecord

__all__ = ["BankRecord", "CommandRecord", "LogError", "Record", "TickRecord", "is_log", "read_log"]
