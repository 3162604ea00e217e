//! A server on a bench: it is fed frames and time, and what it says is kept for each link.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use bytes::Bytes;

use super::*;
use crate::node::Output;
use crate::{Seed, Stream};

pub const PASSWORD: &str = "tetris!";
pub const PEER_PORT: u16 = 4000;
pub const NOTHING: [&str; 0] = [];

pub struct Bench {
    pub server: Server,
    pub notes: Vec<ServerNote>,
    pub closed: BTreeSet<LinkId>,
    /// The key that clients present.
    pub key: PublicKey,
    /// The links that speak 1.1.0.1.
    pub older: BTreeSet<LinkId>,
    now: Time,
    out: Outputs,
    rng: Stream,
    inboxes: BTreeMap<LinkId, Vec<ServerMessage>>,
    users: u16,
}

impl Bench {
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    pub fn without(defence: Defence) -> Self {
        Self::with(|config| config.defences = Defences::all().without(defence))
    }

    pub fn with(change: impl FnOnce(&mut ServerConfig)) -> Self {
        let (crypto, mut rng) = (Crypto::model(), Seed(1).stream("bench"));
        let key = crypto.generate(1024, &mut rng).public().clone();
        let mut config = ServerConfig {
            ids: Default::default(),
            key: crypto.generate(1024, &mut rng),
            crypto,
            defences: Defences::all(),
            accounts: Box::new(MemoryAccounts::default()),
            sessions: Seed(1).stream("sessions"),
            pieces: Seed(1).stream("pieces"),
            limits: Limits::default(),
        };
        change(&mut config);
        let mut bench = Self {
            server: Server::new(config),
            notes: Vec::new(),
            closed: BTreeSet::new(),
            older: BTreeSet::new(),
            key,
            now: Time::ZERO,
            out: Outputs::default(),
            rng,
            inboxes: BTreeMap::new(),
            users: 0,
        };
        bench.input(Input::Start);
        bench
    }

    pub fn input(&mut self, input: Input<'_>) {
        self.server.handle(self.now, input, &mut self.out);
        while let Some(output) = self.out.pop() {
            match output {
                Output::Listen(port) => assert_eq!(port, 1379),
                Output::Dial(..) | Output::Bind(_) | Output::SendTo(..) | Output::Control(..) => {
                    panic!("the server only listens, sends and closes")
                }
                Output::Send(link, frame) => {
                    assert!(!self.closed.contains(&link), "a frame after the close");
                    let message = ServerMessage::decode_as(&frame, self.revision(link)).unwrap();
                    self.inboxes.entry(link).or_default().push(message);
                }
                Output::Mark(_) => {}
                Output::Close(link) => assert!(self.closed.insert(link), "closed twice"),
                Output::Note(note) => {
                    self.notes.push(*(note as Box<dyn Any>).downcast().unwrap());
                }
            }
        }
    }

    fn revision(&self, link: LinkId) -> Revision {
        if self.older.contains(&link) { Revision::V1_1_0_1 } else { Revision::V1_2_0_1 }
    }

    /// Lets time pass in silence.
    pub fn wait_ms(&mut self, millis: u64) {
        let end = self.now + Duration::from_millis(millis);
        while let Some(deadline) = self.server.deadline().filter(|&deadline| deadline <= end) {
            self.now = deadline;
            self.input(Input::Timer);
            assert!(self.server.deadline().is_none_or(|next| next > self.now));
        }
        self.now = end;
    }

    /// Lets time pass while `links` keep alive.
    pub fn idle(&mut self, seconds: u64, links: &[LinkId]) {
        for _ in 0..seconds {
            links.iter().for_each(|&link| self.send(link, ClientMessage::KeepAlive));
            self.wait_ms(1000);
        }
    }

    pub fn send(&mut self, link: LinkId, message: ClientMessage) {
        self.input(Input::Received(link, &message.encode_as(self.revision(link)).unwrap()));
    }

    /// What `link` was sent since the last look.
    pub fn take(&mut self, link: LinkId) -> Vec<ServerMessage> {
        self.inboxes.remove(&link).unwrap_or_default()
    }

    /// The same in short: `left 2` for a status, else the name and any answer code.
    pub fn heard(&mut self, link: LinkId) -> Vec<String> {
        let brief = |message: ServerMessage| {
            if let ServerMessage::UpdateClientStatus { peer_id, status, .. } = &message {
                return format!("{} {peer_id}", status.meaning());
            }
            let frame = Frame::Server(message);
            let code = frame.answer().map(|code| format!(" {code}"));
            format!("{}{}", frame.name(), code.unwrap_or_default())
        };
        self.take(link).into_iter().map(brief).collect()
    }

    /// Sends a request, and gives the first thing that comes back.
    pub fn ask(&mut self, link: LinkId, message: ClientMessage) -> ServerMessage {
        self.take(link);
        self.send(link, message);
        self.inboxes.get_mut(&link).expect("an answer").remove(0)
    }

    pub fn code(&mut self, link: LinkId, message: ClientMessage) -> u8 {
        Frame::Server(self.ask(link, message)).answer().expect("an answer code")
    }

    pub fn connect(&mut self, ip: &str) -> LinkId {
        let link = self.out.new_link();
        self.input(Input::Accepted(link, SocketAddr::new(ip.parse().unwrap(), 50_000)));
        link
    }

    pub fn greeted(&mut self, ip: &str) -> LinkId {
        let link = self.connect(ip);
        assert_eq!(self.code(link, hello()), 0);
        link
    }

    /// The next of `user0` at 10.0.0.0, `user1` at 10.0.0.1 and so on, logged in.
    pub fn user(&mut self) -> LinkId {
        let (name, [high, low]) = (format!("user{}", self.users), self.users.to_be_bytes());
        self.users += 1;
        let link = self.greeted(&format!("10.0.{high}.{low}"));
        assert_eq!(self.register(link, &name, PASSWORD, "a@example.org"), 0);
        assert_eq!(self.log_in(link, &name, PASSWORD), 0);
        link
    }

    pub fn seal(&mut self, password: &str) -> Bytes {
        let Server { crypto, key, .. } = &self.server;
        crypto.encrypt(key.public(), password.as_bytes(), &mut self.rng).unwrap()
    }

    pub fn registration(&mut self, name: &str, password: &str, email: &str) -> ClientMessage {
        ClientMessage::CreateUser {
            username: name.into(),
            display_name: name.to_uppercase(),
            email: email.into(),
            encrypted_password: self.seal(password),
        }
    }

    pub fn register(&mut self, link: LinkId, name: &str, password: &str, email: &str) -> u8 {
        let message = self.registration(name, password, email);
        self.code(link, message)
    }

    pub fn login(&mut self, name: &str, password: &str) -> ClientMessage {
        ClientMessage::Login { username: name.into(), encrypted_password: self.seal(password) }
    }

    pub fn log_in(&mut self, link: LinkId, name: &str, password: &str) -> u8 {
        let message = self.login(name, password);
        self.code(link, message)
    }

    pub fn creation(&mut self, name: &str, seats: u8, password: Option<&str>) -> ClientMessage {
        ClientMessage::CreateLobby {
            name: name.into(),
            max_players: seats,
            encrypted_password: password.map(|password| self.seal(password)),
            port: PEER_PORT,
            public_key: self.key.clone(),
        }
    }

    pub fn create(&mut self, link: LinkId, seats: u8, password: Option<&str>) -> u8 {
        let message = self.creation("den", seats, password);
        self.code(link, message)
    }

    pub fn joining(&self, lobby: u32, password: &str) -> ClientMessage {
        let (lobby_id, public_key) = (LobbyId(lobby), self.key.clone());
        ClientMessage::JoinLobby {
            lobby_id,
            password: password.into(),
            port: PEER_PORT,
            public_key,
        }
    }

    pub fn join(&mut self, link: LinkId, lobby: u32, password: &str) -> u8 {
        self.code(link, self.joining(lobby, password))
    }

    pub fn list(&mut self, link: LinkId) -> Vec<LobbySummary> {
        match self.ask(link, ClientMessage::GetLobbyList) {
            ServerMessage::LobbyList { lobbies } => lobbies,
            other => panic!("{other:?}"),
        }
    }

    /// A new lobby with room for eight, and its members by peer id.
    pub fn lobby<const N: usize>(&mut self) -> [LinkId; N] {
        let links = [(); N].map(|()| self.user());
        let creation = self.creation("den", 8, None);
        let ServerMessage::LobbyCreation { lobby_id, .. } = self.ask(links[0], creation) else {
            panic!("no lobby");
        };
        links[1..].iter().for_each(|&link| assert_eq!(self.join(link, lobby_id.0, ""), 0));
        self.inboxes.clear();
        links
    }

    pub fn loading<const N: usize>(&mut self) -> [LinkId; N] {
        let links = self.lobby();
        assert_eq!(self.code(links[0], ClientMessage::StartGame), 0);
        self.inboxes.clear();
        links
    }

    pub fn playing<const N: usize>(&mut self) -> [LinkId; N] {
        let links = self.loading();
        links.iter().for_each(|&link| self.send(link, loaded(&[])));
        links.iter().for_each(|&link| assert_eq!(self.heard(link), ["BEGIN_GAME"]));
        links
    }

    pub fn drops(&self) -> Vec<DropReason> {
        let reason = |note: &ServerNote| match note {
            ServerNote::ClientDropped { reason, .. } => Some(*reason),
            _ => None,
        };
        self.notes.iter().filter_map(reason).collect()
    }

    pub fn outcomes(&self) -> Vec<Outcome> {
        let outcome = |note: &ServerNote| match note {
            ServerNote::GameSettled { outcome, .. } => Some(*outcome),
            _ => None,
        };
        self.notes.iter().filter_map(outcome).collect()
    }

    pub fn waiting(&self) -> Option<String> {
        self.server.waiting_for().map(ToString::to_string)
    }
}

pub fn hello() -> ClientMessage {
    ClientMessage::Hello { version: Version([1, 2, 0, 1]) }
}

pub fn kick(peer: u8) -> ClientMessage {
    ClientMessage::KickUserFromLobby { peer_id: PeerId(peer) }
}

pub fn loaded(unreachable: &[u8]) -> ClientMessage {
    let answer = match unreachable {
        [] => LoadAnswer::Loaded,
        peers => LoadAnswer::Unreachable(peers.iter().copied().map(PeerId).collect()),
    };
    ClientMessage::LoadedGame { answer }
}

pub fn give(offset: u32, count: u8) -> ClientMessage {
    ClientMessage::GiveNewPieces { offset, count }
}

/// Results from each peer's rank and score, in order of peer id.
pub fn results(entries: &[(u8, u32)]) -> Vec<PlayerResult> {
    let result = |(peer, &(rank, score))| PlayerResult { peer_id: PeerId(peer), rank, score };
    (0..).zip(entries).map(result).collect()
}

pub fn game_end(entries: &[(u8, u32)]) -> ClientMessage {
    ClientMessage::GameEnd { results: results(entries) }
}
