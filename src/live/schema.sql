CREATE TABLE server (
    private_key BLOB NOT NULL -- PKCS #1, DER
) STRICT;

CREATE TABLE accounts (
    username TEXT PRIMARY KEY,
    display_name TEXT NOT NULL,
    email TEXT NOT NULL,
    salt BLOB NOT NULL,
    hash BLOB NOT NULL, -- Argon2id, m=19456, t=2, p=1
    created_at TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
) STRICT;

CREATE TABLE games (
    id INTEGER PRIMARY KEY,
    session TEXT NOT NULL,
    outcome TEXT NOT NULL,
    settled_at TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    minority INTEGER -- 1 if a rank rests on no majority of the players; NULL if settled before schema 2
) STRICT;

CREATE TABLE results (
    game INTEGER NOT NULL REFERENCES games,
    peer_id INTEGER NOT NULL,
    username TEXT NOT NULL,
    rank INTEGER NOT NULL, -- 0 if unknown
    score INTEGER NOT NULL,
    PRIMARY KEY (game, peer_id)
) STRICT;
