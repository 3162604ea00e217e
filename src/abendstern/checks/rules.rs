//! The invariants, and the rules that make them up. The specification's sections have names, not numbers.

use crate::sim::{Entry, rules};

const REPLICAS: Entry = Entry::new(
    "replicas",
    "A replica only ever shows a state that its owner had, and never goes back",
);
const CONVERGENCE: Entry = Entry::new(
    "convergence",
    "After the faults, every peer has every other's last board, and its chat",
);
const TEXT_ORDER: Entry =
    Entry::new("text-order", "On a link, sequential text arrives in order and exactly once");
const TRUTHFUL_ACKS: Entry = Entry::new(
    "truthful-acks",
    "An acknowledged packet has arrived, and one reported lost has no effect",
);
const OVERSEER: Entry = Entry::new(
    "overseer",
    "After the faults, all follow the ready peer with the lowest numeric id",
);
const AUTHENTICATION: Entry =
    Entry::new("authentication", "Only those who were given a proof are admitted");
const PROTOCOL: Entry = Entry::new("protocol", "Packets are answered, and say what is true");
const LIVENESS: Entry =
    Entry::new("liveness", "Healthy links last, dead ones end, and every peer finishes");

pub(in crate::abendstern) const INVARIANTS: [Entry; 8] = [
    REPLICAS,
    CONVERGENCE,
    TEXT_ORDER,
    TRUTHFUL_ACKS,
    OVERSEER,
    AUTHENTICATION,
    PROTOCOL,
    LIVENESS,
];

rules! {
    TRUE_STATE = "true-state", REPLICAS, Spec("Block Geräte"),
        "A replica only ever shows a state that its owner had";
    NEVER_BACK = "never-back", REPLICAS, Spec("Block Geräte"),
        "On a link, a replica never goes back to an earlier state";
    LAST_BOARD = "last-board", CONVERGENCE, Spec("Abendstern Objects"),
        "After the faults, every peer has every other's last board";
    CHAT_ARRIVES = "chat-arrives", CONVERGENCE, Policy,
        "Chat that was sent on a link that lasts is read";
    TEXT_IN_ORDER = "text-in-order", TEXT_ORDER, Spec("Sequential Text Gerät"),
        "On a link, sequential text is heard in order, and only once";
    TEXT_ARRIVES = "text-arrives", TEXT_ORDER, Spec("Sequential Text Gerät"),
        "Sequential text that was said on a link that lasts is heard";
    ACKED_CAME = "acked-came", TRUTHFUL_ACKS, Spec("Asynchronous Acknowledgement Gerät"),
        "A packet that is acknowledged has arrived";
    LOST_IS_VOID = "lost-is-void", TRUTHFUL_ACKS, Spec("Asynchronous Acknowledgement Gerät"),
        "A packet that is reported lost has no effect";
    ONE_OVERSEER = "one-overseer", OVERSEER, Spec("Usage of Sequential Text Gerät"),
        "After the faults, all follow the ready peer with the lowest numeric id";
    READY_WITH_DATA = "ready-with-data", OVERSEER, Spec("Usage of Sequential Text Gerät"),
        "A peer that knows of an overseer is ready only once it has the game's data";
    PROOF_CHECKED = "proof-checked", AUTHENTICATION, Spec("Auxiliary Data in STX Packets"),
        "A peer is admitted only on a proof that fits the game, its name and its numeric id";
    VERSION_CHECKED = "version-checked", AUTHENTICATION, Spec("Synchronous Command Gerät"),
        "A peer is admitted only with the game's version and application";
    ADMITTED_ONLY = "admitted-only", AUTHENTICATION, Spec("Connectionless Packets"),
        "Boards, text and damage are taken only from a peer that has been admitted";
    DUPLICATE_IGNORED = "duplicate-ignored", PROTOCOL, Spec("Top-Level"),
        "A packet that arrives twice takes effect once";
    COMMAND_ACKED = "command-acked", PROTOCOL, Spec("Synchronous Command Gerät"),
        "An STX, XON or XOF on a link is acknowledged, even if it is a duplicate";
    TEXT_FITS = "text-fits", PROTOCOL, Spec("Usage of Sequential Text Gerät"),
        "A packet of sequential text holds at most 250 bytes after its type";
    PONG_ECHOES = "pong-echoes", PROTOCOL, Spec("Latency Discovery Gerät"),
        "A PONG has the payload of the PING that it answers";
    TRUE_DECLARATION = "true-declaration", PROTOCOL, Spec("Peer Connectivity Gerät"),
        "A peer declares a connection only from one that it has admitted";
    TRUE_ADVERT = "true-advert", PROTOCOL, Spec("Connectionless Packets"),
        "An answer to a search has a ready overseer, the count of peers and whether there is a password";
    HEALTHY_LINK_LASTS = "healthy-link-lasts", LIVENESS, Interop,
        "No link ends before the first fault, or over 90 s after the last";
    DEAD_LINK_ENDS = "dead-link-ends", LIVENESS, Interop,
        "A link whose other end is gone ends within 30 s of its last packet";
    PEERS_FINISH = "peers-finish", LIVENESS, Interop,
        "Once faults are over, every peer finishes, and none gives up while all are alive";
}
