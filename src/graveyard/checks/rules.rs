//! The invariants, and the rules that make them up. Sections are those of the draft.

use crate::sim::{Entry, rules};

const AGREEMENT: Entry =
    Entry::new("agreement", "Both players have the board and the end that the moves lead to");
const EXACTLY_ONCE: Entry =
    Entry::new("exactly-once", "A player applies each of its opponent's moves once, and in order");
const LAST_MOVE: Entry = Entry::new(
    "last-move",
    "Nobody leaves a finished game while its opponent still waits for a move",
);
const LEGAL_MOVES: Entry = Entry::new("legal-moves", "Every move is legal, and made in turn");
const TWO_PLAYERS: Entry =
    Entry::new("two-players", "The server admits at most two connections to a game");
const SILENCE: Entry =
    Entry::new("silence", "A host hangs up on a silent peer, but not before 10 s");
const LIVENESS: Entry =
    Entry::new("liveness", "With no fault in force, games are played to their end");
const ACCESS: Entry = Entry::new("access", "Only those with a game's name and password get at it");
const PROTOCOL: Entry = Entry::new("protocol", "Each message is answered as the draft says");

pub(in crate::graveyard) const INVARIANTS: [Entry; 9] = [
    AGREEMENT,
    EXACTLY_ONCE,
    LAST_MOVE,
    LEGAL_MOVES,
    TWO_PLAYERS,
    SILENCE,
    LIVENESS,
    ACCESS,
    PROTOCOL,
];

rules! {
    TRUE_BOARD = "true-board", AGREEMENT, Spec("7.4.1"),
        "A player's board is the one that the layout and the moves lead to";
    TRUE_END = "true-end", AGREEMENT, Interop,
        "A player sees a game end only when the rules end it, and with their verdict";
    APPLIED_ONCE = "applied-once", EXACTLY_ONCE, Spec("3"),
        "A player applies each of its opponent's moves once, and in order";
    MOVE_FORWARDED = "move-forwarded", EXACTLY_ONCE, Spec("6.4.1, 6.5.1"),
        "The server echoes a move, and gives it to the polls of the other player alone";
    STAYS_FOR_LAST_MOVE = "stays-for-last-move", LAST_MOVE, Interop,
        "Nobody leaves a finished game while its opponent still waits for a move";
    FULL_SET = "full-set", LEGAL_MOVES, Interop,
        "A layout has the sixteen tiles of each side";
    IN_TURN = "in-turn", LEGAL_MOVES, Spec("3"),
        "Players move by turns, the creator first, and not after the end";
    LEGAL_MOVE = "legal-move", LEGAL_MOVES, Spec("6.4.1"),
        "A player sends only moves that the rules allow";
    TWO_SEATS = "two-seats", TWO_PLAYERS, Spec("3, 6.2.1"),
        "The server admits at most two connections to a game, over its whole life";
    SILENCE_NOTICED = "silence-noticed", SILENCE, Spec("4.3.1"),
        "A host hangs up within 20 s of the last that it heard";
    SILENCE_BORNE = "silence-borne", SILENCE, Spec("4.3.1"),
        "A host bears at least 10 s of silence";
    CLIENT_HEARD = "client-heard", SILENCE, Spec("4.3.1"),
        "A client sends something at least every 3 s";
    BOTS_GET_ON = "bots-get-on", LIVENESS, Interop,
        "With no fault in force, some bot moves or hangs up every minute until all are done";
    HEALTHY_GAME_ENDS = "healthy-game-ends", LIVENESS, Interop,
        "A game that no fault has touched is played to its end";
    PASSWORD_CHECKED = "password-checked", ACCESS, Spec("6.2.1"),
        "A JOIN whose name and password match no game is refused";
    NAME_KEPT = "name-kept", ACCESS, Spec("6.1.2"),
        "A CREATE with the name of a running game is refused";
    HEADER_CHECKED = "header-checked", ACCESS, Spec("4.1.1"),
        "A request with the wrong id, or from a connection that does not hold that seat, is refused";
    CLIENT_CHECKS = "client-checks", ACCESS, Spec("4.1.1, 7.2.1"),
        "A client hangs up on an unknown code, or on a header that is not its own";
    FORM_CHECKED = "form-checked", PROTOCOL, Spec("4.2.3, 5"),
        "A request with an unknown code or a bad identifier is refused";
    GAME_LIMIT = "game-limit", PROTOCOL, Policy,
        "The server holds no more than `max_games` games";
    SEAT_GIVEN = "seat-given", PROTOCOL, Spec("6.1.3, 6.2.3"),
        "A proper CREATE or JOIN is accepted, and the joiner gets the creator's layout";
    NEWS_IS_TRUE = "news-is-true", PROTOCOL, Spec("4.3, 6.3.1, 7.3.1"),
        "The server says that a player has joined or left just when one has";
    REQUEST_ANSWERED = "request-answered", PROTOCOL, Spec("4.3, 6"),
        "The server answers each request once, within 5 s";
    NEWCOMER_SERVED = "newcomer-served", PROTOCOL, Policy,
        "The server answers a connection's first message, and closes no new one without a word";
    LEAVE_FORWARDED = "leave-forwarded", PROTOCOL, Spec("6.3.1, 8"),
        "When one player has gone, the server lets the other go within 30 s";
    ERROR_ENDS_GAME = "error-ends-game", PROTOCOL, Spec("7.3.1, 8"),
        "Whoever sends or receives an error or FORWARD_LEAVE hangs up";
}
