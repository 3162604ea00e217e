//! The invariants, and the rules that make them up. The specification's sections have names, not numbers.

use crate::sim::{Entry, rules};

const ADMISSION: Entry = Entry::new(
    "admission",
    "Only a slave that has sent the secret is listed, and only as it reported",
);
const CONVERGENCE: Entry = Entry::new(
    "convergence",
    "From 24 beats after the last fault, the directory shows just the living slaves, as they lately reported",
);
const DURABILITY: Entry =
    Entry::new("durability", "A registration that was acknowledged can log in");
const LIVENESS: Entry =
    Entry::new("liveness", "Once faults are over, every client finishes, and none gives up");
const ACCOUNTS: Entry = Entry::new("accounts", "An account is open to its own password alone");
const SECRECY: Entry = Entry::new(
    "secrecy",
    "Passwords are enciphered, and no key or nonce can be told from an earlier one",
);
const PROTOCOL: Entry = Entry::new("protocol", "Each packet is answered as the specification says");

pub(in crate::circlescape) const INVARIANTS: [Entry; 7] =
    [ADMISSION, CONVERGENCE, DURABILITY, LIVENESS, ACCOUNTS, SECRECY, PROTOCOL];

rules! {
    SECRET_CHECKED = "secret-checked", ADMISSION, Spec("Master/Slave Packet IDs"),
        "Only an address that has sent the secret is offered a key, or listed";
    LISTED_AS_REPORTED = "listed-as-reported", ADMISSION, Policy,
        "A listing is what its slave has just reported under its key";
    LISTING_USABLE = "listing-usable", ADMISSION, Policy,
        "No game server is listed with port 0";
    LIVING_LISTED = "living-listed", CONVERGENCE, Spec("Master/Slave Servers"),
        "From 24 beats after the last fault, every living slave is listed";
    DEAD_DELISTED = "dead-delisted", CONVERGENCE, Policy,
        "From 24 beats after the last fault, no dead slave is listed";
    FIGURES_FRESH = "figures-fresh", CONVERGENCE, Spec("Master/Slave Servers"),
        "From 24 beats after the last fault, a listing is one of its slave's last six reports";
    ACCOUNT_KEPT = "account-kept", DURABILITY, Policy,
        "A registration that was acknowledged can log in";
    CLIENTS_FINISH = "clients-finish", LIVENESS, Interop,
        "Once faults are over, every client finishes, and none gives up";
    CLIENT_SERVED = "client-served", LIVENESS, Interop,
        "A client that finishes without giving up has got an account";
    SILENCE_NOTICED = "silence-noticed", LIVENESS, Policy,
        "A host closes a connection within 30 beats of the last that was said to it";
    PASSWORD_CHECKED = "password-checked", ACCOUNTS, Spec("Login Attempt"),
        "A login succeeds only with the password that its name was registered with";
    NAME_KEPT = "name-kept", ACCOUNTS, Spec("Registration Attempt"),
        "A name that is taken cannot be registered with another password";
    REFUSAL_HEEDED = "refusal-heeded", ACCOUNTS, Spec("Login Attempt, Registration Attempt"),
        "A client takes itself for registered or logged in only if the master has said so";
    ENCIPHERED = "enciphered", SECRECY, Spec("Login Attempt, Registration Attempt"),
        "Logins, registrations and their replies are enciphered";
    FRESH_KEY = "fresh-key", SECRECY, Policy,
        "No public key serves two exchanges, and no exponent is small or near the host's last";
    FRESH_KEYSTREAM = "fresh-keystream", SECRECY, Policy,
        "No two packets are enciphered with the same keystream, in one session or in two";
    FRESH_NONCE = "fresh-nonce", SECRECY, Spec("RFC 6455, 4.1 and 5.3"),
        "A client's nonce is unlike its last, and its frames have changing masks";
    UPGRADE_PROVED = "upgrade-proved", PROTOCOL, Spec("RFC 6455, 4.2.2"),
        "The master accepts an upgrade with the hash of that connection's nonce";
    REQUEST_ANSWERED = "request-answered", PROTOCOL, Spec("Packet IDs"),
        "The master answers a login, registration or ping in kind, within 3 beats, and never unasked";
    NEWCOMER_SERVED = "newcomer-served", PROTOCOL, Policy,
        "The master answers a connection's first frame, and closes no new one without a word";
    BAD_PACKET_CLOSES = "bad-packet-closes", PROTOCOL, Spec("Header"),
        "A packet without the magic number ends its connection";
    TRUE_ACK = "true-ack", PROTOCOL, Spec("Master/Slave Packet IDs"),
        "A status update that is acknowledged is in the directory";
}
