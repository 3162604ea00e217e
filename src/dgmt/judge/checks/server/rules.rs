//! What a server is held to.

use crate::dgmt::judge::{CONFORMANCE, LIVENESS};
use crate::sim::{Entry, rules};

pub(crate) const CONNECTIONS: Entry = Entry {
    name: "connections",
    summary: "The server answers a hello rightly, and closes a connection when it must and only then",
};
pub(crate) const ACCOUNTS: Entry = Entry {
    name: "accounts",
    summary: "Sign-ups and logins get the right answers, an account survives a crash, and a user has one live login",
};
pub(crate) const LOBBY: Entry = Entry {
    name: "lobby",
    summary: "Lobbies keep their terms, only the right member acts, and every member is told who comes and goes",
};
pub(crate) const PIECES: Entry =
    Entry { name: "pieces", summary: "Every player is dealt its game's one sequence, in time" };
pub(crate) const SETTLEMENT: Entry = Entry {
    name: "settlement",
    summary: "A game is settled when it is due, as its reports demand",
};

rules! {
    FRAMES_DECODE = "server-frames-decode", CONFORMANCE, Spec("3"), "Every frame from the server is a server's message";
    ANSWERS_ASKED = "answers-asked-for", CONFORMANCE, Spec("3"), "Every answer belongs to a request on its connection";
    REQUESTS_ANSWERED = "requests-answered", CONFORMANCE, Spec("3"), "An honest client's valid request is answered within 5 s, and a sign-up or login within 20 s";
    STANDING_CHECKED = "standing-checked", CONNECTIONS, Spec("2.1"), "Nothing is served before the hello, no lobby before the login, and no second seat";
    HELLO_RIGHT = "hello-right", CONNECTIONS, Spec("3.1"), "The run's revision is not called wrong, no version outside 1.1 and 1.2 is welcomed, and the key is usable";
    HEALTHY_KEPT = "healthy-client-kept", CONNECTIONS, Spec("3.2"), "A client that has broken no rule and is not silent keeps its connection";
    SILENT_DROPPED = "silent-client-dropped", CONNECTIONS, Spec("3.2"), "A client that has been silent for 90 s is gone";
    SIGN_UP_RIGHT = "sign-up-right", ACCOUNTS, Spec("3.3"), "A name that is taken or invalid is refused, and no other as such. No account is overwritten or lost";
    LOGIN_RIGHT = "login-right", ACCOUNTS, Spec("3.4"), "The right password logs in, after a crash too, with the account's display name. No other does";
    ONE_LOGIN = "one-login", ACCOUNTS, Spec("3.4"), "A second login of a user closes the first, and 0x04 is said then and only then";
    CREATION_RIGHT = "creation-right", LOBBY, Spec("3.5"), "A new lobby's id is free and not 0, and a refusal has the id 0 and a true reason";
    SESSION_SECRET = "session-unpredictable", LOBBY, Spec("3.5"), "A session id does not follow from earlier ones, from its lobby's id or from the time";
    LIST_TRUE = "list-true", LOBBY, Spec("3.6"), "A listed lobby has the terms, the creator and the number of players that the list says";
    LIST_COMPLETE = "list-complete", LOBBY, Spec("3.6"), "Every open lobby that has room is listed";
    JOIN_RIGHT = "join-right", LOBBY, Spec("3.7"), "A join takes the password and a free seat, and is not refused for want of either if it has them";
    WELCOME_TRUE = "welcome-true", LOBBY, Spec("3.7"), "A joiner is given a free peer id, the lobby's terms, and every member's true name, address and key";
    LEAVE_HEEDED = "leave-heeded", LOBBY, Spec("3.8"), "A member that leaves is told that it has left";
    KICK_HEEDED = "kick-heeded", LOBBY, Spec("3.9"), "A member that the creator kicks is put out, as kicked";
    CREATOR_RULES = "only-creator-rules", LOBBY, Spec("3.9, 3.11"), "Nobody is kicked, and no game started, at the word of another member than the creator";
    NEWS_TRUE = "news-true", LOBBY, Spec("3.10"), "News of a lobby goes to its members alone, and names a joiner truly";
    ARRIVAL_TOLD = "arrival-told", LOBBY, Spec("3.10"), "Every member knows of every other within 5 s";
    DEPARTURE_TOLD = "departure-told", LOBBY, Spec("3.10"), "No member is left for 5 s with a peer that has left, was kicked or has lost its connection";
    SEAT_KEPT = "seat-kept", LOBBY, Interop, "In a lobby's first minute, while its creator stays, nobody loses a seat without cause";
    START_HEEDED = "start-heeded", LOBBY, Spec("3.11"), "The creator's start of a full lobby is answered or carried out";
    ALL_LOAD = "all-told-to-load", LOBBY, Spec("3.12"), "When a lobby starts, every member is sent LOAD_GAME, and nobody else";
    BEGIN_RIGHT = "begin-right", LOBBY, Spec("3.13"), "BEGIN_GAME goes to all players, and only once each has loaded and reaches the rest";
    ONE_SEQUENCE = "one-sequence", PIECES, Spec("3.14"), "All players of a game are dealt the same piece under the same number";
    PIECES_KNOWN = "pieces-known", PIECES, Interop, "Pieces are numbered from 0 to 6";
    PIECES_COME = "pieces-come", PIECES, Spec("3.14"), "A player that keeps asking for its next piece is dealt it";
    LOAD_BEGINS = "load-begins", LIVENESS, Spec("3.13"), "A load that all have answered begins within 30 s, or is resolved within 90 s if one has complained";
    GAME_KEPT = "game-kept", LIVENESS, Interop, "The server ends no healthy load or game, and throws no innocent player out of one";
    SERVES_AT_LAST = "serves-at-last", LIVENESS, Interop, "Honest requests are not turned away for 20 s on end with nothing to explain it";
    SOME_GAME = "some-game-begins", LIVENESS, Interop, "In a run with no fault, the server lets a game begin";
    CROSSING_EXCUSED = "crossing-excused", CONNECTIONS, Policy, "No client is dropped for being done with a lobby, or for a message that crossed the server's news";
    JUNK_CLOSES = "junk-closes", CONNECTIONS, Policy, "A malformed frame closes its connection";
    ADDRESS_LIMITED = "address-limited", CONNECTIONS, Policy, "One address is not welcomed on more than 64 connections, and one that never says hello is closed";
    NEVER_TWO_LOGINS = "never-two-logins", ACCOUNTS, Policy, "A first login is closed by the time that the second is answered";
    WEAK_REFUSED = "weak-sign-up-refused", ACCOUNTS, Policy, "No account has a password of under 6 characters, or an email address without an @";
    GUESSES_SLOWED = "guessing-throttled", ACCOUNTS, Policy, "At most 20 wrong passwords for a user from one address are judged in 10 s";
    LOCK_ENDS = "lock-ends", ACCOUNTS, Policy, "A login is locked only for an address that has guessed in the last 2 minutes";
    ONLY_OPEN_OFFERED = "only-open-offered", LOBBY, Policy, "A lobby that has started is neither listed nor joined";
    ORPHAN_CLOSES = "orphan-closes", LOBBY, Policy, "A lobby closes if its creator goes before the start";
    TWO_MAY_START = "two-may-start", LOBBY, Policy, "A creator may start with one other member";
    LOAD_ENDS = "load-ends", LOBBY, Policy, "A load ends within 100 s, whoever fails to answer";
    LOADED_PLAY = "loaded-players-play", LOBBY, Policy, "Two players that have loaded, and are party to no complaint, are not put out";
    FRESH_SESSION = "fresh-session", LOBBY, Policy, "No two games have one session id";
    FAIR_BAGS = "fair-bags", PIECES, Policy, "Each game has a sequence of its own, of shuffled bags of seven";
    DEALT_UNASKED = "dealt-unasked", PIECES, Policy, "A player that never asks is dealt pieces at least every 30 s";
    SETTLED_IN_TIME = "settled-in-time", SETTLEMENT, Policy, "A game is settled once all have reported or left, and not before the last has had 10 s";
    SETTLED_RIGHT = "settled-right", SETTLEMENT, Policy, "A settlement counts every honest report, and its outcome and ranks follow from the reports";
}
