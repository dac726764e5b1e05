"""The journal's tables. Users keep journals: a change needs a new `VERSION`, and a migration from each older one."""

FILE_NAME = "journal.sqlite"
VERSION = 1

CREATE = f"""
BEGIN;
CREATE TABLE runs (id INTEGER PRIMARY KEY, started_ms INTEGER NOT NULL, chamber TEXT NOT NULL,
    simulated INTEGER NOT NULL, version TEXT NOT NULL, settings TEXT NOT NULL);
CREATE TABLE batches (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, started_ms INTEGER NOT NULL,
    ended_ms INTEGER, outcome TEXT, description TEXT NOT NULL);
CREATE TABLE samples (id INTEGER PRIMARY KEY AUTOINCREMENT, time_ms INTEGER NOT NULL, run INTEGER NOT NULL,
    batch INTEGER, elapsed_s REAL NOT NULL, state TEXT NOT NULL, mode TEXT NOT NULL, stage INTEGER NOT NULL,
    fan_percent REAL NOT NULL, readings TEXT NOT NULL, estimates TEXT NOT NULL);
CREATE INDEX samples_by_time ON samples (time_ms);
CREATE INDEX samples_by_batch ON samples (batch);
CREATE TABLE events (id INTEGER PRIMARY KEY AUTOINCREMENT, time_ms INTEGER NOT NULL, run INTEGER NOT NULL,
    batch INTEGER, elapsed_s REAL NOT NULL, kind TEXT NOT NULL, code TEXT NOT NULL, message TEXT NOT NULL,
    position INTEGER, user TEXT NOT NULL, refusal TEXT);
CREATE INDEX events_by_time ON events (time_ms);
CREATE TABLE checkpoint (id INTEGER PRIMARY KEY CHECK (id = 1), time_ms INTEGER NOT NULL, text TEXT NOT NULL);
CREATE TABLE checkpoints_set_aside (time_ms INTEGER NOT NULL, text TEXT NOT NULL, reason TEXT NOT NULL);
CREATE INDEX events_by_batch ON events (batch);
CREATE TABLE forwarding (destination TEXT PRIMARY KEY, sample INTEGER NOT NULL, event INTEGER NOT NULL);
CREATE TABLE rejected_points (id INTEGER PRIMARY KEY AUTOINCREMENT, line TEXT NOT NULL, reason TEXT NOT NULL);
PRAGMA user_version = {VERSION};
COMMIT;
"""
