//! What a visitor says to the server. It takes each request for granted until it is refused.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use bytes::Bytes;

use super::{ROOM_SUFFIX, Request};
use crate::dgmt::crypto::Crypto;
use crate::dgmt::wire::{
    ClientMessage as C, ClientStatus, Framer, HelloAnswer, JoinAnswer, Link, LoadAnswer,
    LobbyCreationAnswer, LobbyId, LobbySummary, Login, LoginAnswer, PeerId, PlayerResult,
    PublicKey, Recall, Registration, Revision, ServerMessage as S, UserCreationAnswer,
    password_block,
};
use crate::seed::Stream;
use crate::sim::crowd::{Progress, Step, Talk};
use crate::time::Time;

/// Nobody listens there.
const PORT: u16 = 1380;
/// For how long a list is good enough to join by.
const FRESH: Duration = Duration::from_secs(2);
const ROOM_PASSWORD: &str = "Let+us+in1";
const BATCH: u8 = 30;

/// What ends the wait for a request.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Awaited {
    Hello,
    SignUp,
    Login,
    List,
    Creation,
    Join,
    Leave,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Gathering,
    Loading,
    Loaded,
    Playing,
    Reported,
}

struct Seat {
    me: PeerId,
    /// Oldest first.
    others: Vec<PeerId>,
    players: BTreeSet<PeerId>,
    phase: Phase,
    dealt: u32,
}

impl Seat {
    fn new(me: PeerId, others: Vec<PeerId>) -> Self {
        Self { me, others, players: BTreeSet::new(), phase: Phase::Gathering, dealt: 0 }
    }
}

/// What it knows of one connection.
#[derive(Default)]
struct Session {
    recall: Recall,
    awaited: Vec<Awaited>,
    is_greeted: bool,
    server_key: Option<PublicKey>,
    signing_up: VecDeque<String>,
    is_logged_in: bool,
    /// Every lobby that it has seen listed, by name; and when it last got a list.
    rooms: BTreeMap<String, LobbySummary>,
    listed: Time,
    /// That of the lobby which it last asked to create.
    room_password: &'static str,
    /// It has a seat or has asked for one, and has not asked to leave.
    wants_a_seat: bool,
    seat: Option<Seat>,
}

pub(in crate::dgmt) struct Conversation {
    user: String,
    revision: Revision,
    crypto: Crypto,
    key: PublicKey,
    salts: Stream,
    /// The names that it knows to be taken.
    accounts: BTreeSet<String>,
    framer: Framer,
    session: Session,
    /// Since the present step began.
    was_refused: bool,
    has_listed: bool,
}

fn password_of(user: &str, is_other: bool) -> String {
    format!("{}+of+{user}+1", if is_other { "Guess" } else { "Secret" })
}

impl Conversation {
    pub(in crate::dgmt) fn new(
        user: String,
        revision: Revision,
        (crypto, key): (Crypto, PublicKey),
        salts: Stream,
    ) -> Self {
        let (accounts, session, was_refused, has_listed) = Default::default();
        let framer = Framer::new(Link::Server);
        Self {
            user,
            revision,
            crypto,
            key,
            salts,
            accounts,
            framer,
            session,
            was_refused,
            has_listed,
        }
    }

    fn send(&mut self, message: &C, say: &mut Vec<Bytes>) {
        let session = &mut self.session;
        let awaited = match message {
            C::Hello { .. } => Some(Awaited::Hello),
            C::CreateUser { .. } | C::SealedCreateUser { .. } => Some(Awaited::SignUp),
            C::Login { .. } | C::SealedLogin { .. } => Some(Awaited::Login),
            C::GetLobbyList => Some(Awaited::List),
            C::CreateLobby { .. } => Some(Awaited::Creation),
            C::JoinLobby { .. } => Some(Awaited::Join),
            C::LeaveLobby => Some(Awaited::Leave),
            _ => None,
        };
        if let Some(Awaited::Creation | Awaited::Join | Awaited::Leave) = awaited {
            session.wants_a_seat = awaited != Some(Awaited::Leave);
        }
        session.awaited.extend(awaited);
        session.recall.note(message);
        say.push(self.encode(message));
    }

    fn encode(&self, message: &C) -> Bytes {
        message.encode_as(self.revision).expect("a script's names are short")
    }

    fn seal(&mut self, block: &[u8]) -> Option<Bytes> {
        self.crypto.encrypt(self.session.server_key.as_ref()?, block, &mut self.salts).ok()
    }

    fn encrypt(&mut self, password: &str) -> Option<Bytes> {
        self.seal(&password_block(password, self.revision).ok()?)
    }

    fn sign_up(&mut self, user: &str, is_other: bool) -> Option<C> {
        let (username, password) = (user.to_owned(), password_of(user, is_other));
        let display_name = if is_other { user.to_uppercase() } else { format!("Dr {user}") };
        let email = format!("{user}@example.org");
        self.session.signing_up.push_back(username.clone());
        if self.revision.seals_names() {
            let block = Registration { username, display_name, email, password }.block().ok()?;
            return Some(C::SealedCreateUser { encrypted_user_info: self.seal(&block)? });
        }
        let encrypted_password = self.encrypt(&password)?;
        Some(C::CreateUser { username, display_name, email, encrypted_password })
    }

    fn log_in(&mut self, user: &str, is_other: bool) -> Option<C> {
        let (username, password) = (user.to_owned(), password_of(user, is_other));
        self.session.is_logged_in = !is_other;
        if self.revision.seals_names() {
            let block = Login { username, password }.block().ok()?;
            return Some(C::SealedLogin { encrypted_login_info: self.seal(&block)? });
        }
        Some(C::Login { username, encrypted_password: self.encrypt(&password)? })
    }

    /// The next request on the way to being logged in as `user`.
    fn enter_as(&mut self, user: &str) -> Option<C> {
        let is_known =
            self.accounts.contains(user) || self.session.signing_up.iter().any(|it| it == user);
        if is_known { self.log_in(user, false) } else { self.sign_up(user, false) }
    }

    fn join(&self, lobby_id: LobbyId, password: &str) -> C {
        let (password, public_key) = (password.to_owned(), self.key.clone());
        C::JoinLobby { lobby_id, password, port: PORT, public_key }
    }

    /// The next request for a step that needs no seat, and how far that gets it.
    fn approach(
        &mut self,
        now: Time,
        verb: Request,
        step: &Step<Request>,
    ) -> (Option<C>, Progress) {
        use Progress::{Done, NeedsNewConnection, Pending};
        let (session, name) = (&mut self.session, &step.name[..]);
        if !std::mem::replace(&mut session.is_greeted, true) {
            let hello = C::Hello { version: self.revision.version() };
            return (Some(hello), if verb == Request::Hello { Done } else { Pending });
        }
        match verb {
            Request::Hello => (None, Done),
            _ if session.server_key.is_none() => (None, Pending),
            Request::SignUp | Request::Squat => (self.sign_up(name, verb == Request::Squat), Done),
            Request::Login | Request::Guess if session.is_logged_in => (None, NeedsNewConnection),
            Request::Guess => (self.log_in(name, true), Done),
            Request::Login => {
                (self.enter_as(name), if self.session.is_logged_in { Done } else { Pending })
            }
            _ if !session.is_logged_in => (self.enter_as(&self.user.clone()), Pending),
            Request::List => (Some(C::GetLobbyList), Done),
            _ if session.wants_a_seat => (Some(C::LeaveLobby), Pending),
            Request::Create | Request::CreateLocked => {
                let is_locked = verb == Request::CreateLocked;
                session.room_password = if is_locked { ROOM_PASSWORD } else { "" };
                let request = C::CreateLobby {
                    name: format!("{name}{ROOM_SUFFIX}"),
                    max_players: step.number as u8,
                    encrypted_password: is_locked.then(|| self.encrypt(ROOM_PASSWORD)).flatten(),
                    port: PORT,
                    public_key: self.key.clone(),
                };
                (Some(request), Done)
            }
            _ => {
                let room = session.rooms.get(name).filter(|_| now - session.listed <= FRESH);
                match room.cloned() {
                    Some(room) => {
                        let own = if room.password_protected { ROOM_PASSWORD } else { "" };
                        let password = if verb == Request::Pry { "A+wild+guess1" } else { own };
                        (Some(self.join(room.lobby_id, password)), Done)
                    }
                    None if !std::mem::replace(&mut self.has_listed, true) => {
                        (Some(C::GetLobbyList), Pending)
                    }
                    None if session.awaited.contains(&Awaited::List) => (None, Pending),
                    None => (None, Done),
                }
            }
        }
    }

    /// The request for a step that needs a seat. `None` if its time has yet to come.
    fn act(&mut self, verb: Request) -> Option<Option<C>> {
        let seat = self.session.seat.as_mut()?;
        let newest = seat.others.last().copied();
        Some(match (verb, seat.phase) {
            (Request::Kick, _) => newest.map(|peer_id| C::KickUserFromLobby { peer_id }),
            (Request::KickNobody, _) => {
                let mut ids = (0..=u8::MAX).rev().map(PeerId);
                let free = ids.find(|id| *id != seat.me && !seat.others.contains(id));
                free.map(|peer_id| C::KickUserFromLobby { peer_id })
            }
            (Request::Start, _) => Some(C::StartGame),
            (Request::Load | Request::Complain, Phase::Loading) => {
                seat.phase = Phase::Loaded;
                let missing = newest.filter(|_| verb == Request::Complain);
                let complaint = missing.map(|peer| LoadAnswer::Unreachable(vec![peer]));
                Some(C::LoadedGame { answer: complaint.unwrap_or(LoadAnswer::Loaded) })
            }
            (Request::Pieces, Phase::Playing) => {
                Some(C::GiveNewPieces { offset: seat.dealt, count: BATCH })
            }
            (Request::Report | Request::Boast, Phase::Playing) => {
                seat.phase = Phase::Reported;
                let mut order: Vec<PeerId> = seat.players.iter().copied().collect();
                order.sort_by_key(|peer| verb == Request::Boast && *peer != seat.me);
                let result = |(rank, peer_id)| PlayerResult { peer_id, rank, score: 0 };
                Some(C::GameEnd { results: (1..=u8::MAX).zip(order).map(result).collect() })
            }
            (Request::Load | Request::Complain, Phase::Gathering)
            | (Request::Pieces | Request::Report | Request::Boast, Phase::Loaded) => return None,
            _ => None,
        })
    }

    fn read(&mut self, now: Time, message: S, say: &mut Vec<Bytes>) {
        let session = &mut self.session;
        let (answered, is_granted) = match message {
            S::Hello { answer, public_key, .. } => {
                session.server_key = (answer == HelloAnswer::Success).then_some(public_key);
                (Awaited::Hello, session.server_key.is_some())
            }
            S::UserCreation { answer } => {
                use UserCreationAnswer::{Success, UsernameTaken};
                let exists = matches!(answer, Success | UsernameTaken);
                self.accounts.extend(session.signing_up.pop_front().filter(|_| exists));
                (Awaited::SignUp, exists)
            }
            S::LoginReply { answer } => {
                let is_in =
                    matches!(answer, LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin);
                let attempts = session.awaited.iter().filter(|it| **it == Awaited::Login).count();
                session.is_logged_in = is_in || (session.is_logged_in && attempts > 1);
                (Awaited::Login, is_in)
            }
            S::LobbyList { lobbies } => {
                session.remember(now, lobbies);
                (Awaited::List, true)
            }
            S::LobbyCreation {
                answer: LobbyCreationAnswer::Success, lobby_id, peer_id, ..
            } => {
                if self.revision.seats_the_creator() {
                    session.seat = Some(Seat::new(peer_id, Vec::new()));
                } else if session.wants_a_seat && session.awaited.last() == Some(&Awaited::Creation)
                {
                    self.send(&self.join(lobby_id, self.session.room_password), say);
                }
                (Awaited::Creation, true)
            }
            S::LobbyCreation { .. } => (Awaited::Creation, false),
            S::JoinedLobby { answer: JoinAnswer::Success(lobby), .. } => {
                let members = lobby.clients.iter().map(|it| it.peer_id);
                let others = members.filter(|peer| *peer != lobby.peer_id).collect();
                session.seat = Some(Seat::new(lobby.peer_id, others));
                (Awaited::Join, true)
            }
            S::JoinedLobby { .. } => (Awaited::Join, false),
            news => {
                session.follow(news);
                return session.settle();
            }
        };
        let session = &mut self.session;
        let place = session.awaited.iter().position(|it| *it == answered);
        place.into_iter().for_each(|place| _ = session.awaited.remove(place));
        self.was_refused |= !is_granted;
        session.settle();
    }
}

impl Session {
    /// A lobby that is no longer listed can still be asked for, unless another has its id.
    fn remember(&mut self, now: Time, mut lobbies: Vec<LobbySummary>) {
        self.listed = now;
        self.rooms.retain(|_, room| lobbies.iter().all(|it| it.lobby_id != room.lobby_id));
        lobbies.sort_by_key(|it| (it.player_count < it.max_players, it.lobby_id));
        let named = |it: LobbySummary| Some((it.name.strip_suffix(ROOM_SUFFIX)?.to_owned(), it));
        self.rooms.extend(lobbies.into_iter().filter_map(named));
    }

    fn follow(&mut self, news: S) {
        let Some(seat) = &mut self.seat else { return };
        match news {
            S::UpdateClientStatus { peer_id, status: ClientStatus::Joined(_), .. } => {
                seat.others.extend(Some(peer_id).filter(|peer| *peer != seat.me))
            }
            S::UpdateClientStatus { peer_id, .. } if peer_id == seat.me => {
                self.seat = None;
                self.awaited.retain(|it| *it != Awaited::Leave);
            }
            S::UpdateClientStatus { peer_id, .. } => seat.others.retain(|it| *it != peer_id),
            S::LoadGame { pieces } => {
                (seat.phase, seat.dealt) = (Phase::Loading, pieces.len() as u32)
            }
            S::BeginGame => {
                seat.phase = Phase::Playing;
                seat.players = seat.others.iter().copied().chain([seat.me]).collect();
            }
            S::NewPieces { offset, pieces } if offset <= seat.dealt => {
                seat.dealt = seat.dealt.max(offset.saturating_add(pieces.len() as u32))
            }
            _ => {}
        }
    }

    /// With no seat and none on its way, there is none to leave.
    fn settle(&mut self) {
        let is_entering = |it: &Awaited| matches!(it, Awaited::Creation | Awaited::Join);
        if self.seat.is_none() && !self.awaited.iter().any(is_entering) {
            self.wants_a_seat = false;
            self.awaited.retain(|it| *it != Awaited::Leave);
        }
    }
}

impl Talk for Conversation {
    type Verb = Request;
    const KEEP_ALIVE: Duration = Duration::from_secs(30);

    fn hang_up(&mut self) {
        (self.framer, self.session) = (Framer::new(Link::Server), Session::default());
    }

    fn hear(&mut self, now: Time, bytes: &[u8], say: &mut Vec<Bytes>) {
        self.framer.push(bytes);
        while let Ok(Some(frame)) = self.framer.next_frame() {
            let Ok(mut message) = S::decode_as(&frame, self.revision) else { continue };
            if !self.revision.seats_the_creator() {
                self.session.recall.complete(&mut message);
            }
            self.read(now, message, say);
        }
    }

    fn awaits_an_answer(&self) -> bool {
        !self.session.awaited.is_empty()
    }

    fn pursue(
        &mut self,
        now: Time,
        verb: Request,
        step: &Step<Request>,
        say: &mut Vec<Bytes>,
    ) -> Progress {
        use Request::*;
        let (request, progress) = match verb {
            _ if self.was_refused => (None, Progress::Done),
            Hello | SignUp | Login | Squat | Guess | List | Create | CreateLocked | Join | Pry => {
                self.approach(now, verb, step)
            }
            _ if !self.session.wants_a_seat => (None, Progress::Done),
            Leave => (Some(C::LeaveLobby), Progress::Done),
            _ => self.act(verb).map_or((None, Progress::Pending), |it| (it, Progress::Done)),
        };
        let times = if (verb, progress) == (Guess, Progress::Done) { step.number } else { 1 };
        request.iter().for_each(|request| (0..times).for_each(|_| self.send(request, say)));
        progress
    }

    fn begin_step(&mut self) {
        (self.was_refused, self.has_listed) = (false, false);
    }

    fn greeting(&mut self) -> Bytes {
        self.encode(&C::Hello { version: self.revision.version() })
    }

    fn keep_alive(&mut self) -> Option<Bytes> {
        self.session.server_key.as_ref().map(|_| self.encode(&C::KeepAlive))
    }
}
