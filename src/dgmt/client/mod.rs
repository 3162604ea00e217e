//! A bot as a client of the server: it signs in, finds a lobby, and comes back after a loss.

mod context;
mod plan;
mod room;
mod search;
mod sign_in;
mod uplink;

use std::fmt;
use std::time::Duration;

pub(crate) use context::{Context, Kit, SILENCE_LIMIT};
pub(crate) use plan::{Act, Plan};

use self::plan::Blunders;
use self::room::{Exit, Room};
use self::search::{Found, Search};
use self::sign_in::{Account, Progress, SignIn};
use self::uplink::Uplink;
use crate::dgmt::names::note::{BotNote, Parting};
use crate::dgmt::peer::Peer;
use crate::dgmt::wire::{ClientMessage, ClientStatus, LobbyId, PeerId, ServerMessage};
use crate::node::{Glimpse, Input, LinkId, Node, Outputs, Waiting};
use crate::time::{Time, earliest};

const FIRST_BACKOFF: Duration = Duration::from_millis(250);
const LONGEST_BACKOFF: Duration = Duration::from_secs(8);
/// Failed connections in a row, about three minutes' worth, after which the bot stops.
const MOST_FAILURES: u32 = 25;
/// Lobbies that a bot enters in vain after a game, beyond one for each game to come, before it stops.
const SPARE_LOBBIES: u32 = 5;
/// One more than the server allows an address.
const CROWD: usize = 9;

pub(crate) struct Bot {
    kit: Kit,
    uplink: Uplink,
    life: Life,
}

struct Life {
    plan: Plan,
    stage: Stage,
    account: Account,
    blunders: Blunders,
    /// Connections to the server that the bot's user opened and forgot.
    strays: Vec<LinkId>,
    failures: u32,
    games_left: u32,
    lobbies_left: u32,
    /// The lobby that it last gave up, which another server may go on listing.
    shunned: Option<LobbyId>,
}

enum Stage {
    Offline { retry_at: Time },
    SigningIn(SignIn),
    Searching(Search),
    Member(Box<Room>),
    Leaving { lobby: LobbyId, me: PeerId },
    Done,
}

impl Bot {
    pub(crate) fn new(plan: Plan, kit: Kit) -> Self {
        let life = Life {
            stage: Stage::Offline { retry_at: Time::ZERO },
            account: Account::default(),
            blunders: Blunders::default(),
            strays: Vec::new(),
            failures: 0,
            shunned: None,
            games_left: plan.games,
            lobbies_left: plan.games + SPARE_LOBBIES,
            plan,
        };
        Self { kit, uplink: Uplink::down(), life }
    }

    /// The bot's kit and its place among its peers, while it is in a lobby.
    pub(crate) fn seated(&mut self) -> Option<(&mut Kit, &Peer)> {
        match &self.life.stage {
            Stage::Member(room) => Some((&mut self.kit, room.peer())),
            _ => None,
        }
    }
}

impl Node for Bot {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        let cx = &mut Context { now, out, kit: &mut self.kit, uplink: &mut self.uplink };
        let life = &mut self.life;
        match input {
            Input::Start => {
                cx.out.listen(cx.kit.port);
                life.connect(cx);
            }
            Input::Timer => life.handle_timer(cx),
            Input::Act(name) => name.parse().into_iter().for_each(|act| life.act(cx, act)),
            Input::Connected(link) if cx.uplink.is(link) => SignIn::greet(cx, &mut life.blunders),
            Input::Received(link, bytes) if cx.uplink.is(link) => life.read_server(cx, bytes),
            Input::Closed(link) if cx.uplink.is(link) => {
                life.lose_server(cx, "the connection closed")
            }
            Input::Connected(link) if life.strays.contains(&link) => {
                let hello = ClientMessage::Hello { version: cx.kit.revision.version() };
                cx.out.send(link, hello.encode().expect("a hello always fits"));
            }
            _ => life.handle_peer_input(cx, input),
        }
    }

    fn deadline(&self) -> Option<Time> {
        let stage = match &self.life.stage {
            Stage::Offline { retry_at } => Some(*retry_at),
            Stage::Searching(search) => search.deadline(),
            Stage::Member(room) => room.deadline(),
            Stage::SigningIn(_) | Stage::Leaving { .. } | Stage::Done => None,
        };
        earliest([stage, self.uplink.deadline(self.kit.keep_alive())])
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        Some(match &self.life.stage {
            Stage::Offline { .. } => &"its next try to reach the server",
            Stage::SigningIn(_) => &"the server to let it log in",
            Stage::Searching(_) => &"a lobby with room",
            Stage::Member(room) => &**room as &dyn fmt::Display,
            Stage::Leaving { .. } => &"the server to let it leave its lobby",
            Stage::Done => return None,
        })
    }

    fn glimpse(&self) -> Glimpse {
        Glimpse::new(match &self.life.stage {
            Stage::Member(room) => return room.glimpse(&self.life.plan.user),
            Stage::Offline { .. } => "offline",
            Stage::SigningIn(_) => "signing in",
            Stage::Searching(_) | Stage::Leaving { .. } => "searching",
            Stage::Done => "done",
        })
    }
}

impl Life {
    fn connect(&mut self, cx: &mut Context<'_>) {
        *cx.uplink = Uplink::dial(cx.now, cx.out, self.plan.server, cx.kit.revision);
        self.enter(cx, Stage::SigningIn(SignIn::default()));
    }

    fn enter(&mut self, cx: &mut Context<'_>, stage: Stage) {
        if let Stage::Member(room) = std::mem::replace(&mut self.stage, stage) {
            let games_left = room.close(cx);
            if std::mem::replace(&mut self.games_left, games_left) > games_left {
                self.lobbies_left = games_left + SPARE_LOBBIES;
            }
        }
    }

    fn handle_timer(&mut self, cx: &mut Context<'_>) {
        if cx.uplink.is_overdue(cx.now) {
            return self.lose_server(cx, "no answer came");
        }
        if cx.uplink.keep_alive_due(cx.kit.keep_alive()).is_some_and(|due| due <= cx.now) {
            cx.tell(&ClientMessage::KeepAlive);
        }
        match &mut self.stage {
            Stage::Offline { retry_at } if *retry_at <= cx.now => self.connect(cx),
            Stage::Searching(search) => {
                let found = search.handle_timer(cx);
                self.after_search(cx, found);
            }
            Stage::Member(room) => {
                let exit = room.handle_timer(cx);
                self.after_room(cx, exit);
            }
            _ => {}
        }
    }

    fn handle_peer_input(&mut self, cx: &mut Context<'_>, input: Input<'_>) {
        match (&mut self.stage, input) {
            (Stage::Member(room), _) => {
                let exit = room.handle_peer_input(cx, input);
                self.after_room(cx, exit);
            }
            (_, Input::Accepted(link, _)) => cx.out.close(link),
            _ => {}
        }
    }

    fn read_server(&mut self, cx: &mut Context<'_>, bytes: &[u8]) {
        cx.uplink.push(bytes);
        loop {
            match cx.uplink.next_message() {
                Ok(Some(message)) => self.handle_server(cx, message),
                Ok(None) => return,
                Err(_) => return self.lose_server(cx, "it sent a malformed frame"),
            }
        }
    }

    fn handle_server(&mut self, cx: &mut Context<'_>, message: ServerMessage) {
        match &mut self.stage {
            Stage::SigningIn(sign_in) => {
                match sign_in.handle(
                    cx,
                    message,
                    (&self.plan, &mut self.account, &mut self.blunders),
                ) {
                    Progress::Pending => {}
                    Progress::LoggedIn => {
                        self.failures = 0;
                        // Another server gets the chance to show that it closes an earlier login itself.
                        if self.plan.knows_the_server {
                            self.close_strays(cx);
                        }
                        self.look_for_a_game(cx);
                    }
                    Progress::Failed(reason) => self.lose_server(cx, reason),
                    Progress::Hopeless(reason) => self.give_up(cx, reason),
                }
            }
            Stage::Searching(search) => {
                let found = search.handle(cx, message, &self.plan, &mut self.blunders);
                self.after_search(cx, found);
            }
            Stage::Member(room) => {
                let exit = room.handle_server(cx, message);
                self.after_room(cx, exit);
            }
            Stage::Leaving { lobby, me } => {
                if let ServerMessage::UpdateClientStatus { lobby_id, peer_id, status } = message
                    && (lobby_id, peer_id) == (*lobby, *me)
                    && !matches!(status, ClientStatus::Joined(_))
                {
                    self.look_for_a_game(cx);
                }
            }
            Stage::Offline { .. } | Stage::Done => {}
        }
    }

    fn look_for_a_game(&mut self, cx: &mut Context<'_>) {
        cx.uplink.answered();
        self.enter(cx, Stage::Searching(Search::new(cx.now, self.shunned)));
        if self.games_left == 0 {
            self.stop(cx);
        } else if self.lobbies_left == 0 {
            self.give_up(cx, "too many lobbies came to nothing");
        }
    }

    fn after_search(&mut self, cx: &mut Context<'_>, found: Found) {
        match found {
            Found::NotYet => {}
            Found::Nothing => self.give_up(cx, "no lobby would have it"),
            Found::Lobby(id, lobby) => {
                cx.uplink.answered();
                self.lobbies_left -= 1;
                self.stage = Stage::Member(Box::new(Room::new(
                    cx,
                    id,
                    lobby,
                    (self.games_left, self.plan.knows_the_server),
                )));
            }
        }
    }

    fn after_room(&mut self, cx: &mut Context<'_>, exit: Option<Exit>) {
        let (Some(exit), Stage::Member(room)) = (exit, &self.stage) else { return };
        let leaving = Stage::Leaving { lobby: room.peer().lobby(), me: room.peer().id() };
        let (Exit::Removed(reason) | Exit::Leave(reason)) = exit;
        cx.note(BotNote::LeftLobby { reason });
        let is_spent = matches!(reason, Parting::Orphaned | Parting::Impatient | Parting::Hopeless);
        self.shunned = (is_spent && !self.plan.knows_the_server).then_some(room.peer().lobby());
        match exit {
            Exit::Removed(_) => self.look_for_a_game(cx),
            Exit::Leave(Parting::Alone) => self.give_up(cx, "it has nobody to play with"),
            Exit::Leave(reason) => {
                self.lobbies_left += u32::from(reason == Parting::Merging);
                cx.ask(&ClientMessage::LeaveLobby);
                self.enter(cx, leaving);
            }
        }
    }

    fn act(&mut self, cx: &mut Context<'_>, act: Act) {
        match (act, &mut self.stage) {
            (_, Stage::Done) => {}
            (Act::Leave, _) => self.after_room(cx, Some(Exit::Leave(Parting::Chosen))),
            (Act::Kick, Stage::Member(room)) => room.kick_newest(cx),
            (Act::EarlyStart, Stage::Member(room)) => room.ask_to_start(cx),
            (Act::SecondLogin, Stage::Member(_) | Stage::Searching(_)) => {
                self.strays.extend(cx.uplink.abandon());
                self.connect(cx);
            }
            (Act::Kick | Act::EarlyStart | Act::SecondLogin, _) => {}
            (Act::ManyConnections, _) => {
                self.strays.extend((0..CROWD).map(|_| cx.out.dial(self.plan.server)))
            }
            _ => self.blunders.add(act),
        }
    }

    fn close_strays(&mut self, cx: &mut Context<'_>) {
        self.strays.drain(..).for_each(|link| cx.out.close(link));
    }

    fn lose_server(&mut self, cx: &mut Context<'_>, reason: &'static str) {
        cx.note(BotNote::LostServer { reason });
        cx.uplink.close(cx.out);
        self.close_strays(cx);
        let backoff = (FIRST_BACKOFF * (1 << self.failures.min(8))).min(LONGEST_BACKOFF);
        self.failures += 1;
        self.enter(cx, Stage::Offline { retry_at: cx.now + backoff });
        if self.games_left == 0 {
            self.stop(cx);
        } else if self.failures > MOST_FAILURES {
            self.give_up(cx, "the server cannot be reached");
        }
    }

    fn give_up(&mut self, cx: &mut Context<'_>, reason: &'static str) {
        cx.note(BotNote::GaveUp { reason });
        self.stop(cx);
    }

    fn stop(&mut self, cx: &mut Context<'_>) {
        self.enter(cx, Stage::Done);
        self.close_strays(cx);
        cx.uplink.close(cx.out);
    }
}
