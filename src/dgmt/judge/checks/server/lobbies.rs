//! Lobbies and seats, and what is certain or only possible about them at a moment.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddrV4;
use std::time::Duration;

use super::clients::{Client, Who};
use super::game::{Game, Hand, Phase};
use super::requests::Asked;
use super::{Cx, Follower, PATIENCE};
use crate::dgmt::wire::{ClientMessage as C, LobbyId, PeerId, Profile, PublicKey, SessionId};
use crate::sim::ConnectionId;
use crate::time::Time;

/// From this age on, a server may clear a lobby that has not started.
const SHORTEST_LIFE: Duration = Duration::from_secs(55);

/// What others must be told of a member.
#[derive(Clone)]
pub(super) struct Card {
    name: Option<String>,
    address: SocketAddrV4,
    key: PublicKey,
}

impl Card {
    /// That of the sender of a request for a seat.
    pub(super) fn of(client: &Client, request: &C) -> Option<Self> {
        let (C::CreateLobby { port, public_key, .. } | C::JoinLobby { port, public_key, .. }) =
            request
        else {
            return None;
        };
        let login = client.login.as_ref().filter(|_| !client.is_garbled);
        let address = SocketAddrV4::new(client.who.host.ip(), *port);
        Some(Self {
            name: login.and_then(|it| it.display_name.clone()),
            address,
            key: public_key.clone(),
        })
    }

    pub(super) fn flaw_in(&self, told: &Profile) -> Option<String> {
        Some(match &self.name {
            Some(name) if *name != told.display_name => {
                format!("the name {:?}, where {name:?} is due", told.display_name)
            }
            _ if self.address != told.address => {
                format!("the address {}, where {} is due", told.address, self.address)
            }
            _ if self.key != told.public_key => "another key than the one that it gave".to_owned(),
            _ => return None,
        })
    }
}

/// A place in a lobby, from the answer that gives it until its own connection shows its end.
pub(super) struct Seat {
    pub(super) who: Who,
    pub(super) session: SessionId,
    pub(super) peer: PeerId,
    pub(super) card: Card,
    pub(super) asked: Time,
    pub(super) since: Time,
    /// The other members, as this one has been told, and the ids of those that were.
    pub(super) view: BTreeMap<PeerId, Profile>,
    pub(super) departed: BTreeSet<PeerId>,
    pub(super) is_leaving: bool,
    pub(super) kicked: Option<Time>,
    pub(super) phase: Phase,
    pub(super) hand: Hand,
}

/// A seat that has ended, and the last moment at which it may have been held.
pub(super) struct Former {
    pub(super) peer: PeerId,
    pub(super) card: Card,
    pub(super) until: Time,
}

pub(super) struct Terms {
    pub(super) name: String,
    pub(super) max_players: u8,
    /// Within, `None` if the judge cannot read it.
    pub(super) password: Option<Option<Vec<u8>>>,
    pub(super) creator_name: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Creator {
    #[default]
    Unknown,
    /// In 1.1.0.1 it joins its own lobby.
    Awaited(ConnectionId),
    Seated(ConnectionId, PeerId),
    /// The server may do with the role as it likes.
    Gone,
}

/// A request that only the creator may make.
pub(super) struct Order {
    pub(super) at: Time,
    /// Whom to kick. Without it, it is to start.
    pub(super) target: Option<PeerId>,
    /// Who made it, if that certainly is not the creator.
    pub(super) usurper: Option<Who>,
}

#[derive(Default)]
pub(super) struct Lobby {
    pub(super) id: LobbyId,
    /// `None` while only joiners have been told of it.
    pub(super) terms: Option<Terms>,
    pub(super) creator: Creator,
    pub(super) opened_locally: Time,
    pub(super) former: Vec<Former>,
    pub(super) orders: Vec<Order>,
    /// The creator's START_GAME has been read, and neither refused nor carried out.
    pub(super) may_start: bool,
    /// The latest.
    pub(super) game: Option<Game>,
}

impl Lobby {
    pub(super) fn may_be_cleared(&self, cx: &Cx<'_>) -> bool {
        self.game.is_none() && cx.local - self.opened_locally >= SHORTEST_LIFE
    }
}

impl Follower {
    pub(super) fn lobby(&mut self, session: SessionId) -> &mut Lobby {
        self.lobbies.get_mut(&session).expect("a lobby outlives its seats")
    }

    pub(super) fn members(&self, session: SessionId) -> impl Iterator<Item = &Seat> + Clone {
        self.seats.values().filter(move |seat| seat.session == session)
    }

    /// Whether nothing that the server has read gives it cause to end a seat.
    pub(super) fn is_sound(&self, seat: &Seat, cx: &Cx<'_>) -> bool {
        !seat.is_leaving
            && seat.kicked.is_none()
            && !self.may_be_dropped(&self.clients[&seat.who.connection], cx)
    }

    /// The members that are certainly still there. A load may end seats unseen.
    pub(super) fn sure_members(&self, session: SessionId, cx: &Cx<'_>) -> Vec<&Seat> {
        let is_steady = self.lobbies[&session].game.is_none();
        self.members(session).filter(|seat| is_steady && self.is_sound(seat, cx)).collect()
    }

    /// Since when a lobby has certainly been open to joiners, if it still is.
    pub(super) fn open_since(&self, session: SessionId, cx: &Cx<'_>) -> Option<Time> {
        let lobby = &self.lobbies[&session];
        let is_creator = |it: &&Seat| lobby.creator == Creator::Seated(it.who.connection, it.peer);
        let creator = self.sure_members(session, cx).into_iter().find(is_creator)?;
        (!lobby.may_start).then_some(creator.since)
    }

    /// The requests that may have got a seat in a lobby, though no answer shows it yet.
    pub(super) fn applicants(&self, id: LobbyId) -> impl Iterator<Item = (&Client, &Asked)> {
        let all =
            self.clients.values().flat_map(|it| it.asked.iter().map(move |asked| (it, asked)));
        all.filter(move |(_, asked)| match asked.request {
            C::JoinLobby { lobby_id, .. } => lobby_id == id,
            _ => asked.is_for_a_seat(),
        })
    }

    /// The most members that a lobby can have had at a moment since then.
    pub(super) fn most_members(&self, session: SessionId, since: Time) -> usize {
        let lobby = &self.lobbies[&session];
        let joiners = self.applicants(lobby.id).filter(|it| it.1.request.name() == "JOIN_LOBBY");
        self.members(session).count()
            + lobby.former.iter().filter(|it| it.until >= since).count()
            + joiners.count()
            + usize::from(matches!(lobby.creator, Creator::Unknown | Creator::Awaited(_)))
    }

    /// What is wrong with the claim that `peer` was `told` at some moment since then.
    pub(super) fn flaw_in_claim(
        &self,
        (session, since): (SessionId, Time),
        peer: PeerId,
        told: &Profile,
    ) -> Option<String> {
        let lobby = &self.lobbies[&session];
        let holder = self.members(session).filter(|seat| seat.peer == peer);
        let former = lobby.former.iter().filter(|it| it.peer == peer && it.until >= since);
        let mut held = holder.clone().map(|it| &it.card).chain(former.map(|it| &it.card));
        let applicants = || {
            self.applicants(lobby.id)
                .filter_map(|(it, asked)| Some((it, Card::of(it, &asked.request)?)))
        };
        if held.any(|card| card.flaw_in(told).is_none())
            || applicants().any(|(_, card)| card.flaw_in(told).is_none())
        {
            return None;
        }
        let is_like = |card: &Card| {
            card.address.ip() == told.address.ip() || card.name.as_ref() == Some(&told.display_name)
        };
        let seated = holder.map(|seat| (&seat.who, seat.card.clone()));
        let entering = applicants().filter(|it| is_like(&it.1)).map(|(it, card)| (&it.who, card));
        let (id, name) = (lobby.id, &told.display_name);
        Some(match seated.chain(entering).find_map(|(who, it)| Some((who, it.flaw_in(told)?))) {
            Some((who, flaw)) => format!("gives {who}, peer {peer} of lobby {id}, {flaw}"),
            None => format!(
                "names {name:?} as peer {peer} of lobby {id}, which has no such member. Is a seat not freed?"
            ),
        })
    }

    pub(super) fn sweep_lobbies(&mut self, now: Time) {
        let (seats, clients) = (&self.seats, &self.clients);
        self.lobbies.retain(|session, lobby| {
            lobby.former.retain(|it| now - it.until <= PATIENCE * 2);
            lobby.orders.retain(|it| now - it.at <= PATIENCE);
            matches!(lobby.creator, Creator::Awaited(creator) if clients.contains_key(&creator))
                || !lobby.former.is_empty()
                || seats.values().any(|seat| seat.session == *session)
        });
        let open = self.lobbies.values().filter(|lobby| lobby.game.is_none());
        self.clearing_from = open.map(|lobby| lobby.opened_locally + SHORTEST_LIFE).min();
    }
}
