//! The invariants, and the rules that players are held to. The server's are in `checks/server`.

use crate::sim::{Entry, rules};

pub(crate) const AGREEMENT: Entry = Entry::new(
    "agreement",
    "No two honest GAME_ENDs give a player different ranks, or different scores with them",
);
pub(crate) const REFERENCE: Entry = Entry::new(
    "reference",
    "If all are honest and nobody left, every result equals that of the same game with no network",
);
pub(crate) const AUDIT: Entry = Entry::new(
    "audit",
    "Every rank in an honest GAME_END follows from the signed rounds, which all who remain have acknowledged",
);
pub(crate) const LIVENESS: Entry = Entry::new(
    "liveness",
    "Every load, game and bot moves on once the faults that touch it pass, and nothing is given up without a ground",
);
pub(crate) const AUTHENTICITY: Entry = Entry::new(
    "authenticity",
    "An honest peer accepts only what its author sent in this game, once; and only legal moves count",
);
pub(crate) const FAIRNESS: Entry = Entry::new(
    "fairness",
    "An honest peer names a cheat only for a fork, a broken chain or a foul that is on the wire",
);
pub(crate) const LINKS: Entry = Entry::new(
    "links",
    "Handshakes are checked; links come up and are kept alive; and a leaver's are closed",
);
pub(crate) const CHAT: Entry = Entry::new(
    "chat",
    "An honest line of chat reaches every neighbour, is passed on where it must be, and is heard wherever it arrives",
);
pub(crate) const CONFORMANCE: Entry = Entry::new(
    "conformance",
    "Every frame from an honest host decodes and is allowed in its state",
);
pub(crate) const BOUNDED: Entry = Entry::new(
    "bounded",
    "An honest host's frames, queued bytes and connections stay within stated bounds",
);
pub(crate) const LOBBY: Entry = super::checks::server::LOBBY;

rules! {
    REPORTS_AGREE = "reports-agree", AGREEMENT, Spec("3.15"),
        "No two honest reports give one player different known ranks, or different scores with them";
    REPORT_LISTS_PLAYERS = "report-lists-players", LOBBY, Spec("3.15"),
        "A report lists each player of the game once, and nobody else";
    SAME_AS_OFFLINE = "same-as-offline", REFERENCE, Policy,
        "A game of our bots that nobody leaves ends as it would with no network";
    RANKS_FOLLOW = "ranks-follow", AUDIT, Spec("3.15"),
        "Every reported rank and score follows from the signed rounds";
    LEGAL_MOVES = "legal-moves", AUDIT, Interop, "A player makes only moves that the game allows";
    LOCKSTEP = "lockstep", AUDIT, Interop,
        "A player moves in round r only once it holds round r - 10 of every living player";
    RESULT_CONFIRMED = "result-confirmed", AUDIT, Interop,
        "A rank is reported only once all who remain have acknowledged the rounds behind it";

    ANSWERS_LOAD = "answers-load", LIVENESS, Spec("3.12"),
        "A member answers LOAD_GAME once its lobby has been undisturbed for 20 s";
    LOADED_IS_TRUE = "loaded-is-true", LIVENESS, Spec("3.12"),
        "A member says that it has loaded only if it has had a link to each other one, or a line from it";
    FAIR_COMPLAINT = "fair-complaint", LIVENESS, Spec("3.12"),
        "A member says that it cannot reach an honest one only if faults have kept them apart";
    LOAD_ADVANCES = "load-advances", LIVENESS, Interop,
        "A load that has been undisturbed for 100 s ends, even if a member never answers";
    GAME_ADVANCES = "game-advances", LIVENESS, Spec("4.3"),
        "A game that has been undisturbed for 45 s has a new round, or its players have reported";
    GAME_KEEPS_PACE = "game-keeps-pace", LIVENESS, Spec("4.3"),
        "On a fast network with no fault, a game runs at no less than a third of its pace";
    KEEPS_RANKS = "keeps-ranks", LIVENESS, Interop,
        "A rank is reported as unknown only after 30 s of faults in a stall, or if a cheat holds the game up";
    STAYS_ON = "stays-on", LIVENESS, Interop,
        "A player walks out of a load or a game only if its user says so, or it is held up";
    FAIR_KICK = "fair-kick", LIVENESS, Interop,
        "A creator kicks only if its user says so, or its game is held up";
    SAVES_THE_MAJORITY = "saves-the-majority", LIVENESS, Policy,
        "A creator kicks a minority that is cut off before it gives a game up, and never a majority";
    EARLY_KEEP_ALIVE = "early-keep-alive", LIVENESS, Interop,
        "A client speaks often enough that a delay of 15 s does not get it dropped for silence";
    PLAYS_ITS_GAMES = "plays-its-games", LIVENESS, Interop,
        "A player ends only after its games, unless it has lacked a server or someone to play with";
    RUN_MOVES = "run-moves", LIVENESS, Interop,
        "Once the last fault has passed, something moves on in every 450 s until all are done";

    SIGNATURES_VALID = "signatures-valid", AUTHENTICITY, Spec("4"),
        "What a peer signs verifies under the key that it gave the server";
    ROUNDS_COUNT_UP = "rounds-count-up", AUTHENTICITY, Spec("4.3"),
        "A player's rounds count up from 0, with one version of each";
    TRUE_HASH_LIST = "true-hash-list", AUTHENTICITY, Spec("4.3"),
        "A hash list names each player once, by a round that this player signed in this game";
    HASH_CHAIN = "hash-chain", AUTHENTICITY, Interop,
        "A round names its author's previous one, and takes back no acknowledgement";
    CAUSAL_ORDER = "causal-order", AUTHENTICITY, Interop,
        "A round is acknowledged only if its own hash list is sound, and with all that this list names";
    RELAYS_GENUINE = "relays-genuine", AUTHENTICITY, Interop,
        "A peer passes on only rounds and chat that their author signed for this session";
    LINK_PROVED = "link-proved", AUTHENTICITY, Spec("4.1"),
        "A peer takes a link to be from another only if that one signed a handshake for it";
    CHAT_GENUINE = "chat-genuine", AUTHENTICITY, Spec("4.2"),
        "A peer hears a line no more often than its author said it in this session";
    ACCEPTS_GENUINE = "accepts-genuine", AUTHENTICITY, Spec("4.3"),
        "A peer accepts each round once, in order, and only if its author signed it in this game";
    FOULS_NEVER_COUNT = "fouls-never-count", AUTHENTICITY, Interop,
        "A peer counts no illegal move, even one that changes no rank";

    FAIR_ACCUSATION = "fair-accusation", FAIRNESS, Interop,
        "A peer names a cheat only for a fork, a broken chain or a foul that is on the wire";
    GIVES_NO_PROOF = "gives-no-proof", FAIRNESS, Interop,
        "An honest player signs nothing that proves it a cheat";

    HANDSHAKE_TERMS = "handshake-terms", LINKS, Spec("4.1"),
        "A handshake message has the ids and the challenges of its link";
    FRESH_CHALLENGE = "fresh-challenge", LINKS, Spec("4.1"),
        "A challenge is never used twice, and cannot be guessed from earlier ones";
    HANDSHAKE_CHECKED = "handshake-checked", LINKS, Spec("4.1"),
        "After a false handshake a peer says nothing more on that link, and closes it within 15 s";
    LINKS_COME_UP = "links-come-up", LINKS, Spec("4"),
        "In a mesh, two members that nothing has kept apart for 30 s have a link";
    KEEP_ALIVE = "keep-alive", LINKS, Spec("3.2, 4.4"),
        "A player sends something to the server and on each link in every 60 s";
    LINKS_RELEASED = "links-released", LINKS, Spec("3.10"),
        "A link is closed within 15 s of either end leaving the lobby";

    CHAT_SENT = "chat-sent", CHAT, Spec("4.2"), "A line of chat is sent to every neighbour of its author";
    BEACON_PASSED_ON = "beacon-passed-on", CHAT, Interop,
        "While a game loads, a relayed line is passed on to every neighbour that lacks it";
    CHAT_FLOODED = "chat-flooded", CHAT, Policy, "Outside a mesh, every line is passed on";
    CHAT_HEARD = "chat-heard", CHAT, Spec("4.2"), "A genuine line that reaches a peer is heard";

    PLAYER_FRAMES_DECODE = "player-frames-decode", CONFORMANCE, Spec("3, 4"),
        "A player's frames decode, and are of the kind that their link carries";
    REQUEST_IN_STATE = "request-in-state", CONFORMANCE, Spec("3"),
        "A client sends only what its state allows: hello, login, lobby, load and game, in that order";
    SAID_ONCE = "said-once", CONFORMANCE, Interop,
        "A client says hello, answers a load and reports a game only once";
    HANDSHAKE_IN_TURN = "handshake-in-turn", CONFORMANCE, Spec("4.1"),
        "Peers shake hands in turn, and before all else";
    OWN_SESSION = "own-session", CONFORMANCE, Spec("4.2, 4.3"),
        "A peer signs rounds and chat only for the session of its lobby";
    ROUND_IN_TIME = "round-in-time", CONFORMANCE, Spec("4.3"),
        "A player sends rounds only after BEGIN_GAME, and no faster than one in 100 ms";

    FRAMES_BOUNDED = "frames-bounded", BOUNDED, Interop,
        "The frames on a connection grow only in step with time and with what was signed";
    QUEUE_BOUNDED = "queue-bounded", BOUNDED, Interop,
        "The bytes that wait on a connection stay under 1,000 rounds of every host";
    CONNECTIONS_BOUNDED = "connections-bounded", BOUNDED, Interop,
        "The connections that a host makes grow only in step with time";
    SLEEPS = "sleeps", BOUNDED, Policy, "A host sleeps when nothing is due";
}
