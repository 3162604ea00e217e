//! A bot among its peers: links, chat, and the game that they play over them.

mod chain;
mod chat;
mod decoder;
mod departure;
mod early;
mod handshake;
mod ledger;
mod lockstep;
mod mesh;
mod relay;
mod roster;
mod signed_round;
mod stall;
mod supply;
mod topology;
mod verdict;

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;

pub(crate) use decoder::Decoder;
pub(crate) use lockstep::pilot_stream;
pub(crate) use relay::wrap;
pub(crate) use signed_round::round_hash;
pub use topology::Topology;

use self::chat::ChatLog;
use self::decoder::{Content, Parcel};
use self::early::EarlyRounds;
use self::lockstep::{Lockstep, Net};
use self::mesh::{Delivery, Mesh};
use self::roster::Roster;
use self::signed_round::SignedRound;
use self::supply::Supply;
use crate::bot::board_view;
use crate::dgmt::client::Context;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{JoinedLobby, LobbyId, PeerId, PeerMessage, PlayerResult, Profile};
use crate::node::{BoardView, Input, LinkId};
use crate::tetris::{Board, Piece, Round};
use crate::time::{Time, earliest};

/// While a game loads, how often a peer that lacks a direct link to someone speaks up.
const BEACON: Duration = Duration::from_secs(2);
/// After this many beacons, the topology is given up for a full mesh.
const BEACONS_BEFORE_WIDENING: u32 = 4;

/// How a game ended for this peer.
pub(crate) struct Ending {
    pub(crate) results: Vec<PlayerResult>,
    /// False if the peer gave up.
    pub(crate) confirmed: bool,
    /// Whether there are other players left, and all of them are out for a foul.
    pub(crate) leaves_only_cheats: bool,
}

/// A round, its claimed author and the neighbour that handed it over.
struct Offer {
    via: PeerId,
    author: PeerId,
    round: Rc<SignedRound>,
}

/// What became of a chat line or a round.
enum Verdict {
    New,
    Seen,
    Ignored,
    ForeignSession,
    FalseSignature,
    TooManyLines,
    /// There is no room for it now, and its sender will not repeat it on this link.
    Overflow,
}

enum Activity {
    Idle,
    Loading(Loading),
    Playing(Box<Lockstep>),
}

struct Loading {
    supply: Supply,
    early: EarlyRounds,
    beacon_at: Time,
    beacons: u32,
    /// Someone else needs relay, and so may not hear this peer directly.
    heard_relay: bool,
}

pub(crate) struct Peer {
    roster: Roster,
    mesh: Mesh,
    chat: ChatLog,
    activity: Activity,
    has_greeted: bool,
    rejections: BTreeSet<(PeerId, &'static str)>,
}

impl Peer {
    pub(crate) fn new(cx: &mut Context<'_>, id: LobbyId, lobby: JoinedLobby) -> Self {
        let roster = Roster::new(id, lobby);
        let mut mesh = Mesh::new(cx.kit.topology);
        mesh.rewire(cx, &roster);
        let (chat, rejections) = Default::default();
        Self { roster, mesh, chat, activity: Activity::Idle, has_greeted: false, rejections }
    }

    pub(crate) fn id(&self) -> PeerId {
        self.roster.me
    }

    pub(crate) fn lobby(&self) -> LobbyId {
        self.roster.lobby
    }

    pub(crate) fn is_creator(&self) -> bool {
        self.roster.me == self.roster.creator
    }

    pub(crate) fn has_its_creator(&self) -> bool {
        self.is_creator() || self.roster.others.contains_key(&self.roster.creator)
    }

    pub(crate) fn members(&self) -> usize {
        self.roster.others.len() + 1
    }

    pub(crate) fn others(&self) -> impl DoubleEndedIterator<Item = PeerId> {
        self.roster.others.keys().copied()
    }

    pub(crate) fn address_of(&self, peer: PeerId) -> Option<SocketAddr> {
        Some(self.roster.others.get(&peer)?.address.into())
    }

    /// Who has been let in at the other end of `link`.
    pub(crate) fn peer_on(&self, link: LinkId) -> Option<PeerId> {
        self.mesh.peer_on(link)
    }

    pub(crate) fn is_linked_to_all(&self) -> bool {
        self.others().all(|peer| self.mesh.is_linked(peer))
    }

    /// The members that have neither a link to this peer nor been heard by relay.
    pub(crate) fn unreachable(&self) -> Vec<PeerId> {
        self.others()
            .filter(|&peer| !self.mesh.is_linked(peer) && self.chat.last_heard(peer).is_none())
            .collect()
    }

    /// Whether a member has no link to this peer, and its beacons have stopped coming. That member may
    /// not have heard this one yet, even if this one has loaded.
    fn is_out_of_touch(&self, now: Time) -> bool {
        let is_recent = |at: Time| now - at <= BEACON * BEACONS_BEFORE_WIDENING;
        self.others().any(|peer| {
            !self.mesh.is_linked(peer) && !self.chat.last_heard(peer).is_some_and(is_recent)
        })
    }

    pub(crate) fn has_forfeited(&self) -> bool {
        matches!(&self.activity, Activity::Playing(game) if game.has_forfeited())
    }

    pub(crate) fn is_stalled(&self) -> bool {
        matches!(&self.activity, Activity::Playing(game) if game.is_stalled())
    }

    /// How far this peer has settled its game, and every board as of then.
    pub(crate) fn boards(&self, own_name: &str) -> Option<(Round, Vec<BoardView>)> {
        let Activity::Playing(lockstep) = &self.activity else { return None };
        let game = lockstep.game();
        let board = |seat| {
            let id = lockstep.peer_at(seat);
            let player = self.roster.profile(id).map_or(own_name, |profile| &profile.display_name);
            let view = board_view(game, seat, player.to_owned());
            BoardView { status: format!("peer {id}, {}", view.status), ..view }
        };
        Some((game.round(), game.seats().map(board).collect()))
    }

    /// The board of this peer's next move, and the pieces that it has been dealt.
    pub(crate) fn position(&self) -> Option<(Board, &[Piece])> {
        let Activity::Playing(game) = &self.activity else { return None };
        Some((game.own_board()?, game.supply.pieces()))
    }

    pub(crate) fn describe_wait(&self) -> String {
        match &self.activity {
            Activity::Playing(game) => game.describe_wait(),
            _ => "a game".to_owned(),
        }
    }

    pub(crate) fn deadline(&self) -> Option<Time> {
        let activity = match &self.activity {
            Activity::Idle => None,
            Activity::Loading(loading) => Some(loading.beacon_at),
            Activity::Playing(game) => game.deadline(),
        };
        earliest([self.mesh.deadline(), activity])
    }

    pub(crate) fn add_member(&mut self, cx: &mut Context<'_>, id: PeerId, profile: Profile) {
        self.roster.add(id, profile);
        self.mesh.rewire(cx, &self.roster);
    }

    pub(crate) fn remove_member(&mut self, cx: &mut Context<'_>, id: PeerId) {
        if self.roster.others.remove(&id).is_some() {
            self.mesh.rewire(cx, &self.roster);
            if let Activity::Playing(game) = &mut self.activity {
                game.depart(cx, &mut self.mesh, id);
            }
        }
    }

    pub(crate) fn load(&mut self, cx: &mut Context<'_>, pieces: &[u8]) {
        let mut supply = Supply::default();
        supply.add(0, pieces);
        let beacon_at = cx.now + BEACON;
        self.activity = Activity::Loading(Loading {
            supply,
            early: EarlyRounds::default(),
            beacon_at,
            beacons: 0,
            heard_relay: false,
        });
        self.say(cx, "good luck, have fun", false);
    }

    pub(crate) fn begin(&mut self, cx: &mut Context<'_>) {
        if let Activity::Loading(loading) = std::mem::replace(&mut self.activity, Activity::Idle) {
            self.activity =
                Activity::Playing(Box::new(Lockstep::new(cx, &self.roster, loading.supply)));
            for offer in loading.early.into_offers() {
                let via = offer.via;
                let verdict = self.take_round(cx, offer);
                self.enforce(cx, via, &verdict);
            }
        }
    }

    pub(crate) fn add_pieces(&mut self, offset: u32, pieces: &[u8]) {
        match &mut self.activity {
            Activity::Idle => {}
            Activity::Loading(loading) => loading.supply.add(offset, pieces),
            Activity::Playing(game) => game.supply.add(offset, pieces),
        }
    }

    pub(crate) fn close(self, cx: &mut Context<'_>) {
        self.mesh.close_all(cx);
    }

    pub(crate) fn handle(&mut self, cx: &mut Context<'_>, input: Input<'_>) {
        self.mesh.handle(cx, &self.roster, input);
        let Input::Received(link, mut unread) = input else { return };
        while let Some(delivery) = self.mesh.next_delivery(cx, &self.roster, link, &mut unread) {
            match delivery {
                Delivery::Linked(peer) => self.linked(cx, peer),
                Delivery::Message(via, parcel) => self.receive(cx, via, parcel),
            }
        }
    }

    pub(crate) fn handle_timer(&mut self, cx: &mut Context<'_>) {
        self.mesh.handle_timer(cx, &self.roster);
        match &mut self.activity {
            Activity::Playing(game) => {
                game.handle_timer(cx, Net { mesh: &mut self.mesh, roster: &self.roster })
            }
            Activity::Loading(loading) if loading.beacon_at <= cx.now => {
                (loading.beacon_at, loading.beacons) = (cx.now + BEACON, loading.beacons + 1);
                let (widen, heard_relay) =
                    (loading.beacons >= BEACONS_BEFORE_WIDENING, loading.heard_relay);
                if widen && self.is_out_of_touch(cx.now) {
                    self.mesh.widen(cx, &self.roster);
                }
                if heard_relay || !self.is_linked_to_all() {
                    self.say(cx, "ready when you are", true);
                }
            }
            _ => {}
        }
    }

    /// Moves the game on, and gives its ending once.
    pub(crate) fn advance(&mut self, cx: &mut Context<'_>) -> Option<Ending> {
        let Activity::Playing(game) = &mut self.activity else { return None };
        let ending = game.advance(cx, Net { mesh: &mut self.mesh, roster: &self.roster })?;
        if ending.confirmed {
            self.say(cx, "good game", false);
        }
        Some(ending)
    }

    /// Signs a line and sends it. Inside a MESSAGE_FROM, it is flooded even in a mesh.
    fn say(&mut self, cx: &mut Context<'_>, text: &str, flood: bool) {
        let line = chat::compose(cx, &self.roster, text);
        let frame =
            flood.then(|| wrap(cx.kit.revision, self.roster.me, &line)).flatten().unwrap_or(line);
        self.mesh.send_to_all(cx, &frame, &[]);
    }

    fn linked(&mut self, cx: &mut Context<'_>, peer: PeerId) {
        match &mut self.activity {
            Activity::Playing(game) => game.linked(cx, &mut self.mesh, peer),
            Activity::Idle if !self.has_greeted && self.mesh.is_complete() => {
                self.has_greeted = true;
                self.say(cx, "hello", false);
            }
            _ => {}
        }
    }

    fn receive(&mut self, cx: &mut Context<'_>, via: PeerId, parcel: Parcel) {
        let Parcel { content, envelope } = parcel;
        let author = envelope.as_ref().map_or(via, |envelope| envelope.author);
        let verdict = match content {
            Content::Round(round) => self.take_round(cx, Offer { via, author, round }),
            Content::Other(message, frame) => {
                let PeerMessage::ChatSend(line) = *message else {
                    // Any message may be relayed (section 4.5). These mean something only on their own link.
                    if envelope.is_some() {
                        return;
                    }
                    let reason = "it sent a message out of place";
                    return self.mesh.hang_up(cx, self.roster.me, via, reason);
                };
                let verdict = self.chat.receive(cx, &self.roster, author, &line);
                if matches!(verdict, Verdict::New) {
                    self.pass_chat_on(cx, [via, author], &frame, envelope.is_some());
                }
                verdict
            }
        };
        self.enforce(cx, via, &verdict);
        if let (Verdict::Seen, Some(envelope)) = (verdict, envelope)
            && !cx.kit.defences.has(Defence::RelayDedup)
        {
            self.mesh.send_to_all(cx, &envelope.frame, &[via]);
        }
    }

    fn pass_chat_on(
        &mut self,
        cx: &mut Context<'_>,
        [via, author]: [PeerId; 2],
        line: &Bytes,
        was_relayed: bool,
    ) {
        if let Activity::Loading(loading) = &mut self.activity {
            loading.heard_relay |= was_relayed;
        }
        if (was_relayed || cx.kit.topology != Topology::Mesh)
            && let Some(envelope) = wrap(cx.kit.revision, author, line)
        {
            self.mesh.send_to_all(cx, &envelope, &[via, author]);
        }
    }

    fn take_round(&mut self, cx: &mut Context<'_>, offer: Offer) -> Verdict {
        let members = self.members();
        match &mut self.activity {
            Activity::Idle => Verdict::Ignored,
            Activity::Loading(loading) => {
                let verdict = loading.early.keep(offer, members);
                if matches!(verdict, Verdict::New) {
                    cx.out.mark(Branch::RoundBeforeBegin);
                }
                verdict
            }
            Activity::Playing(game) => {
                game.receive(cx, Net { mesh: &mut self.mesh, roster: &self.roster }, offer)
            }
        }
    }

    fn enforce(&mut self, cx: &mut Context<'_>, via: PeerId, verdict: &Verdict) {
        let (branch, reason) = match verdict {
            Verdict::ForeignSession => {
                (Some(Branch::ForeignSessionRejected), "it belongs to another session")
            }
            Verdict::FalseSignature => {
                (Some(Branch::FalseSignatureRejected), "its signature is false")
            }
            Verdict::TooManyLines => (None, "its author has said too many lines in this lobby"),
            Verdict::Overflow => {
                return self.mesh.hang_up(cx, self.roster.me, via, "it is too far ahead");
            }
            Verdict::New | Verdict::Seen | Verdict::Ignored => return,
        };
        if self.rejections.insert((via, reason)) {
            branch.into_iter().for_each(|branch| cx.out.mark(branch));
            cx.note(BotNote::Rejected { peer_id: via, reason });
        }
    }
}
