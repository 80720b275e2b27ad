-- Format 1. A change needs a new user_version, and a step in place.rs that brings older files up to it.

-- A link address: 8 bytes of wireless M-Bus, without any repeater's wrapper, or an ERT id in 4. BLE's addresses keep
-- changing, so they all share an empty one.
CREATE TABLE sender (id INTEGER PRIMARY KEY, address BLOB NOT NULL UNIQUE);

-- The ids other than its own that a sender has spoken for, as far as they could be read when they arrived.
CREATE TABLE meter (sender INTEGER NOT NULL, id TEXT NOT NULL, PRIMARY KEY (sender, id)) WITHOUT ROWID;

CREATE TABLE source (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);

-- One row for each reception. A meter's rows lie together, so that its year is a few hundred pages.
CREATE TABLE filed (
    sender INTEGER NOT NULL,
    time_ms INTEGER NOT NULL,  -- of the transmission, since 1970 in UTC
    serial INTEGER NOT NULL,   -- tells apart the transmissions of one millisecond
    copy INTEGER NOT NULL,     -- 0 for the first reception of a transmission
    delay_ms INTEGER NOT NULL, -- this reception's own time, less time_ms
    source INTEGER NOT NULL,
    protocol INTEGER NOT NULL, -- 0 wireless M-Bus, 1 ERT, 2 BLE
    bytes BLOB,                -- as received; NULL where they equal those of copy 0
    crc INTEGER NOT NULL,      -- CRC-32 of time_ms (8 bytes, little-endian) and the bytes, signed
    mode TEXT,
    channel INTEGER,           -- ERT's carrier in Hz, or BLE's channel
    repaired INTEGER NOT NULL,
    offset_100us INTEGER NOT NULL,
    snr_db_x10 INTEGER,
    level_dbfs_x10 INTEGER,
    rssi_dbm_x10 INTEGER,
    lqi INTEGER,
    freq_offset_hz INTEGER,
    chip_rate INTEGER,
    PRIMARY KEY (sender, time_ms, serial, copy)
) WITHOUT ROWID;

-- The latest rows, in order of time, so that a commit changes one page and not one for each meter.
CREATE TABLE fresh (
    sender INTEGER NOT NULL,
    time_ms INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    copy INTEGER NOT NULL,
    delay_ms INTEGER NOT NULL,
    source INTEGER NOT NULL,
    protocol INTEGER NOT NULL,
    bytes BLOB,
    crc INTEGER NOT NULL,
    mode TEXT,
    channel INTEGER,
    repaired INTEGER NOT NULL,
    offset_100us INTEGER NOT NULL,
    snr_db_x10 INTEGER,
    level_dbfs_x10 INTEGER,
    rssi_dbm_x10 INTEGER,
    lqi INTEGER,
    freq_offset_hz INTEGER,
    chip_rate INTEGER,
    PRIMARY KEY (time_ms, sender, serial, copy)
) WITHOUT ROWID;

CREATE VIEW reception AS SELECT * FROM filed UNION ALL SELECT * FROM fresh;
