//! Who comes and goes, and that every member's view of its lobby catches up with the truth.

use super::game::Phase;
use super::lobbies::{Creator, Former, Order, Seat};
use super::requests::Asked;
use super::{CLEARING, Cx, Follower, OF_MEMBERS, PATIENCE, rules};
use crate::dgmt::wire::{ClientMessage as C, ClientStatus, LobbyId, PeerId};
use crate::sim::{ConnectionId, Rule};
use crate::time::Time;

/// What is owed to a member only while it has its seat.
static OF_A_SEAT: [&Rule; 8] = [
    &rules::KICK_HEEDED,
    &rules::ARRIVAL_TOLD,
    &rules::DEPARTURE_TOLD,
    &rules::START_HEEDED,
    &rules::ALL_LOAD,
    &rules::BEGIN_RIGHT,
    &rules::PIECES_COME,
    &rules::DEALT_UNASKED,
];

impl Follower {
    /// Whether a member has been told of a creator that is another.
    pub(super) fn is_subject(&self, seat: &Seat) -> bool {
        matches!(self.lobbies[&seat.session].creator, Creator::Seated(_, it) if seat.view.contains_key(&it))
    }

    pub(super) fn is_creator(&self, seat: &Seat) -> bool {
        self.lobbies[&seat.session].creator == Creator::Seated(seat.who.connection, seat.peer)
    }

    /// Takes a request that only a member may make. Nothing is owed for it unless it `is_trusted`.
    pub(super) fn member_asks(
        &mut self,
        from: ConnectionId,
        request: &C,
        is_trusted: bool,
        cx: &mut Cx<'_>,
    ) {
        let target = match request {
            C::KickUserFromLobby { peer_id } => Some(*peer_id),
            C::LeaveLobby | C::StartGame | C::GameEnd { .. } => None,
            C::LoadedGame { .. } | C::GiveNewPieces { .. } => None,
            // In 1.1.0.1 that may move it.
            C::JoinLobby { .. } if cx.is_older_revision() => {
                self.seats.entry(from).and_modify(|seat| seat.is_leaving = true);
                return;
            }
            _ => return,
        };
        let (serial, client) =
            (self.serial, self.clients.get_mut(&from).expect("it has just asked"));
        for asked in client.asked.iter_mut().filter(|asked| asked.is_for_a_seat()) {
            asked.is_withdrawn |= *request == C::LeaveLobby;
            client.is_garbled |= *request != C::LeaveLobby && !self.seats.contains_key(&from);
        }
        let Some(seat) = self.seats.get(&from) else { return client.dismissible = Some(cx.now) };
        let (who, session, me) = (seat.who.clone(), seat.session, seat.peer);
        let (id, is_creator) = (self.lobbies[&session].id, self.is_creator(seat));
        let is_in_place = match (request, target) {
            (C::LeaveLobby, _) => {
                if is_trusted {
                    cx.owe((&rules::LEAVE_HEEDED, who.key(0_u8)), &who, PATIENCE, move |who| {
                        format!("does not answer {who}'s LEAVE_LOBBY with the news that it has left lobby {id}")
                    });
                }
                self.seats.entry(from).and_modify(|seat| seat.is_leaving = true);
                true
            }
            (_, Some(target)) => {
                if is_creator && is_trusted && seat.view.contains_key(&target) {
                    cx.owe((&rules::KICK_HEEDED, who.key(target.0)), &who, PATIENCE, move |who| {
                        format!("does not carry out {who}'s kick of peer {target} from lobby {id}")
                    });
                }
                is_creator
                    && target != me
                    && (seat.view.contains_key(&target) || seat.departed.contains(&target))
            }
            _ => self.player_asks(from, request, is_trusted, cx),
        };
        if target.is_some() || *request == C::StartGame {
            let usurper = self.is_subject(&self.seats[&from]).then_some(who);
            let kicked = self.seats.values_mut().filter(|it| it.session == session);
            for seat in kicked.filter(|it| Some(it.peer) == target && usurper.is_none()) {
                seat.kicked = Some(cx.now);
            }
            let lobby = self.lobby(session);
            lobby.may_start |= target.is_none() && usurper.is_none();
            lobby.orders.push(Order { at: cx.now, target, usurper });
        }
        let crosses = target.is_some_and(|target| !self.seats[&from].view.contains_key(&target));
        if !is_in_place {
            self.client(from).erred = Some((cx.now, serial));
        } else if crosses || matches!(request, C::GameEnd { .. }) {
            self.client(from).dismissible = Some(cx.now);
        }
    }

    /// Has the server owe a member news of `peer`, if what it has been told is not how things stand.
    pub(super) fn reconcile(&self, seat: &Seat, peer: PeerId, cx: &mut Cx<'_>) {
        if peer == seat.peer {
            return;
        }
        let (key, id) = (seat.who.key(peer.0), self.lobbies[&seat.session].id);
        cx.paid(&rules::ARRIVAL_TOLD, key);
        cx.paid(&rules::DEPARTURE_TOLD, key);
        let mut holders = self.members(seat.session).filter(|it| it.peer == peer);
        match seat.view.get(&peer) {
            Some(told) if !holders.any(|it| it.card.flaw_in(told).is_none()) => {
                let name = told.display_name.clone();
                cx.owe((&rules::DEPARTURE_TOLD, key), &seat.who, PATIENCE, move |who| {
                    format!("does not tell {who} that {name:?}, peer {peer}, is out of lobby {id}. Is a seat not freed?")
                });
            }
            // One that does not read may be out, with the news of that still held back.
            None if let Some(holder) =
                holders.find(|it| !self.clients[&it.who.connection].has_flooded) =>
            {
                let (holder, was_told) = (holder.who.clone(), seat.departed.contains(&peer));
                cx.owe((&rules::ARRIVAL_TOLD, key), &seat.who, PATIENCE, move |who| match was_told {
                    true => format!("has told {who} that peer {peer} is out of lobby {id}, but has not told {holder}, who holds that seat"),
                    false => format!("does not tell {who} that {holder} has joined lobby {id} as peer {peer}"),
                });
            }
            _ => {}
        }
    }

    pub(super) fn tells(
        &mut self,
        to: ConnectionId,
        (id, peer): (LobbyId, PeerId),
        status: &ClientStatus,
        cx: &mut Cx<'_>,
    ) {
        let client = &self.clients[&to];
        // News of 1.1.0.1 names no lobby.
        let is_meant = |own: LobbyId| own == id || cx.is_older_revision();
        let Some(seat) = self.seats.get(&to).filter(|it| is_meant(self.lobbies[&it.session].id))
        else {
            let is_near = client.asked.iter().any(Asked::is_for_a_seat)
                || client
                    .unseated
                    .is_some_and(|(own, at)| is_meant(own) && cx.now - at <= PATIENCE);
            let flaw = (!is_near).then(|| {
                let (who, news) = (&client.who, status.meaning());
                format!("sends {who} the news \"peer {peer} {news}\" of lobby {id}, which it is not in. Is a seat not freed?")
            });
            return cx.judge(&rules::NEWS_TRUE, &client.who, flaw);
        };
        let (who, session) = (seat.who.clone(), seat.session);
        if let ClientStatus::Joined(profile) = status {
            let flaw = self.flaw_in_claim((session, seat.asked), peer, profile);
            cx.judge(&rules::NEWS_TRUE, &who, flaw.map(|it| format!("sends {who} news that {it}")));
            if peer != seat.peer {
                self.seats.entry(to).and_modify(|seat| _ = seat.view.insert(peer, profile.clone()));
            }
        } else if peer == seat.peer {
            self.removes(seat, status, cx);
            return self.unseat(to, cx.now, cx);
        } else {
            cx.paid(&rules::KICK_HEEDED, who.key(peer.0));
            cx.waive(&rules::START_HEEDED, who.key(0_u8));
            self.seats.entry(to).and_modify(|seat| {
                seat.view.remove(&peer);
                seat.departed.insert(peer);
            });
            // The seat of a closed connection has now been shown to be free.
            let former = self.lobby(session).former.iter_mut().filter(|it| it.peer == peer);
            former.for_each(|it| it.until = it.until.min(cx.now));
        }
        self.reconcile(&self.seats[&to], peer, cx);
    }

    /// Judges the news that tells a member that it is out.
    fn removes(&self, seat: &Seat, status: &ClientStatus, cx: &mut Cx<'_>) {
        let (who, lobby) = (&seat.who, &self.lobbies[&seat.session]);
        let (id, is_kick) = (lobby.id, *status == ClientStatus::Kicked);
        let is_open = self.open_since(seat.session, cx).is_some() && !lobby.may_be_cleared(cx);
        if self.may_be_dropped(&self.clients[&who.connection], cx) {
            return;
        }
        match (seat.is_leaving, seat.kicked) {
            (true, None)
                if seat.phase == Phase::Waiting || self.is_healthy_game(seat.session, cx) =>
            {
                let flaw = is_kick
                    .then(|| format!("says that {who} was kicked from lobby {id}, but it left"));
                cx.judge(&rules::LEAVE_HEEDED, who, flaw);
            }
            (false, Some(at)) if is_open && cx.now - at <= PATIENCE => {
                let flaw = (!is_kick)
                    .then(|| format!("says that {who} left lobby {id}, but it was kicked"));
                cx.judge(&rules::KICK_HEEDED, who, flaw);
            }
            (false, None) => {
                let kicks = lobby.orders.iter().filter(|it| it.target == Some(seat.peer));
                let usurper = kicks.filter_map(|it| it.usurper.as_ref()).next_back();
                let is_due = is_open || self.is_healthy_game(seat.session, cx);
                let flaw = usurper.filter(|it| is_due && it.connection != who.connection).map(|it| {
                    format!("kicks {who} from lobby {id} at the word of {it}, who is not the creator")
                });
                cx.judge(&rules::CREATOR_RULES, who, flaw);
                let flaw = (is_open && usurper.is_none()).then(|| {
                    format!("puts {who} out of lobby {id}, though it has not left, nobody has kicked it and the creator is there")
                });
                cx.judge(&rules::SEAT_KEPT, who, flaw);
                self.keeps_the_game(seat, cx);
            }
            _ => {}
        }
    }

    /// Ends a connection's seat, which the server may go on counting `until` then.
    pub(super) fn unseat(&mut self, connection: ConnectionId, until: Time, cx: &mut Cx<'_>) {
        let Some(seat) = self.seats.remove(&connection) else { return };
        let (session, peer) = (seat.session, seat.peer);
        cx.paid(&rules::LEAVE_HEEDED, seat.who.key(0_u8));
        cx.paid(&rules::ORPHAN_CLOSES, seat.who.key(0_u8));
        cx.waive_all(&OF_A_SEAT, connection);
        let (is_creator, lobby) = (self.is_creator(&seat), self.lobby(session));
        if lobby.may_be_cleared(cx) {
            OF_MEMBERS.iter().for_each(|rule| cx.waive(rule, CLEARING));
        }
        lobby.former.push(Former { peer, card: seat.card, until });
        lobby.creator = if is_creator { Creator::Gone } else { lobby.creator };
        lobby.game.iter_mut().for_each(|game| game.is_troubled = true);
        let (id, has_started) = (lobby.id, lobby.game.is_some());
        let client = self.client(connection);
        (client.unseated, client.dismissible) = (Some((id, cx.now)), Some(cx.now));
        for other in self.members(session) {
            self.reconcile(other, peer, cx);
            if !has_started {
                // A server may call a start off for it.
                cx.waive(&rules::ALL_LOAD, other.who.key(0_u8));
            }
        }
        if is_creator {
            self.closes_the_orphan(session, cx);
        }
        self.review_game(session, cx);
    }
}
